#include "layout/bit/classic.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numeric>

#include "filter/error_models.h"
#include "layout/bit/key_paths.h"
#include "layout/bit/scattered.h"
#include "os/pages.h"
#include "simd/kernels.h"
#include "simd/one_digest.h"

namespace bloomtool {
namespace {

constexpr std::uint64_t kShardBytes = ClassicProbes::kShardBits / 8;

constexpr std::size_t kMinSortedKeys = 64 * kKiB;
constexpr std::uint32_t kMinSortedShards = 32;

// Beyond the cache a probe costs a trip to memory. Sorted by shard, a run of keys makes that trip once for
// each cache line. The scratch space is a quarter of the filter's size.
void insert_by_shard(const ClassicProbes& probes, std::uint64_t* words, Words digests) {
  const std::size_t step = std::min<std::uint64_t>(digests.size(), probes.bits / 256);
  const Pages scratch = Pages::dense(8 * step);
  auto* const sorted = reinterpret_cast<std::uint64_t*>(scratch.data());
  std::vector<std::size_t> bounds;
  for (std::size_t start = 0; start < digests.size(); start += step) {
    const Words batch = digests.subspan(start, std::min(step, digests.size() - start));
    bounds.assign(probes.last_shard + std::size_t{1}, 0);
    for (const std::uint64_t digest : batch) ++bounds[probes.shard_of(digest)];
    std::partial_sum(bounds.begin(), bounds.end(), bounds.begin());
    for (const std::uint64_t digest : batch) sorted[--bounds[probes.shard_of(digest)]] = digest;
    kernels().classic_insert(probes, words, {sorted, batch.size()});
  }
}

class ClassicLayout : public BitLayout {
 public:
  std::string_view name() const override { return "classic"; }

  LayoutTraits traits() const override {
    LayoutTraits traits = BitLayout::traits();
    traits.is_textbook = true;
    return traits;
  }

  const Layout& for_hash(const HashScheme& hash) const override {
    return hash.places_probes() ? scattered_layout() : *this;
  }

  bool is_valid(const FilterBits& filter) const override {
    return filter.hash->width() == 1 &&
           std::all_of(filter.groups.begin(), filter.groups.end(),
                       [](const Group& group) { return is_valid_classic(group.shape, group.data.size()); });
  }

  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    const Group& own = filter.groups[group];
    const ClassicProbes probes(own.shape.bits, own.shape.num_hashes);
    return kernels().classic_find(probes, own.words().data(), digests.all_words(), hits);
  }

  bool sorts_lookups() const override { return true; }

  bool holds(const FilterBits& filter, std::size_t group, const std::uint64_t* digest) const override {
    const Group& own = filter.groups[group];
    return classic_holds({own.shape.bits, own.shape.num_hashes}, own.words().data(), *digest);
  }

  std::unique_ptr<KeyPath> key_path(const FilterBits& filter, std::size_t group, bool trims) const override {
    return classic_key_path(filter, group, trims, kernels());
  }

  void insert(const FilterBits& filter, std::size_t group, Digests digests) const override {
    assert(digests.width == 1 && filter.groups[group].data.size() == filter.groups[group].shape.bytes());
    const Group& own = filter.groups[group];
    const ClassicProbes probes(own.shape.bits, own.shape.num_hashes);
    // The engine's batches are small, and sorted already.
    if (digests.count >= kMinSortedKeys && probes.last_shard >= kMinSortedShards) {
      return insert_by_shard(probes, own.words().data(), digests.all_words());
    }
    kernels().classic_insert(probes, own.words().data(), digests.all_words());
  }

  std::span<std::uint8_t> region(const Group& group, std::uint64_t lowest,
                                 std::uint64_t highest) const override {
    return classic_region(group.shape, group.data, lowest, highest);
  }

  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    return classic_stats(filter.groups[group].shape, filter.groups[group].words());
  }

  double mean_rate(Shape shape, std::uint64_t keys) const override { return rate(shape, keys, 0); }
  double ceiling_rate(Shape shape, std::uint64_t keys) const override {
    return rate(shape, keys, kCeilingSigmas);
  }
  std::uint64_t unit_bits(std::uint32_t /*num_hashes*/) const override { return 1; }

  std::vector<std::uint32_t> hash_counts(std::uint32_t most) const override {
    std::vector<std::uint32_t> counts(std::clamp(most, 1U, kMaxHashes));
    std::iota(counts.begin(), counts.end(), 1);
    return counts;
  }

 private:
  static double rate(Shape shape, std::uint64_t keys, double sigmas) {
    return independent_probes_rate(shape, keys, sigmas, shard_penalty(shape, keys));
  }
};

const ClassicLayout kClassic;

}  // namespace

bool is_valid_classic(Shape shape, std::uint64_t bytes, std::uint32_t most_hashes) {
  return shape.bits >= 1 && shape.bits <= ClassicProbes::kMaxBits && shape.num_hashes >= 1 &&
         shape.num_hashes <= most_hashes && bytes == shape.bytes();
}

std::span<std::uint8_t> classic_region(Shape shape, std::span<std::uint8_t> data, std::uint64_t lowest,
                                       std::uint64_t highest) {
  const ClassicProbes probes(shape.bits, shape.num_hashes);
  const std::uint32_t last = probes.shard_of(highest);
  const std::uint64_t end = last == probes.last_shard ? data.size() : (last + std::uint64_t{1}) * kShardBytes;
  return data.first(end).subspan(probes.shard_of(lowest) * kShardBytes);
}

GroupStats classic_stats(Shape shape, std::span<const std::uint64_t> words) {
  const ClassicProbes probes(shape.bits, shape.num_hashes);
  std::uint64_t total = 0;
  double passing_bits = 0;
  for (std::uint64_t shard = 0; shard <= probes.last_shard; ++shard) {
    const std::uint32_t bits = probes.bits_in(static_cast<std::uint32_t>(shard));
    const std::uint64_t ones =
        kernels().count_ones(words.subspan(shard * kShardBytes / 8, divide_up(bits, 64)));
    total += ones;
    passing_bits += bits * std::pow(static_cast<double>(ones) / bits, shape.num_hashes);
  }
  return {total, estimate_keys(shape, total), std::min(1.0, passing_bits / static_cast<double>(shape.bits))};
}

const BitLayout& classic_layout() { return kClassic; }

const Layout& kClassicLayout = kClassic;

}  // namespace bloomtool
