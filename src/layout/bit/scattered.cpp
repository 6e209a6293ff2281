#include "layout/bit/scattered.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>

#include "filter/error_models.h"
#include "layout/bit/blocked.h"
#include "layout/bit/classic.h"
#include "simd/kernels.h"
#include "simd/shared_words.h"

namespace bloomtool {
namespace {

// Calls visit(index, its positions) for each digest.
template <typename Visit>
void for_each_placed(const FilterBits& filter, const Group& group, Digests digests, Visit visit) {
  std::array<std::uint64_t, kMaxForeignHashes> positions;
  const std::size_t probes = group.shape.num_hashes;
  assert(filter.hash->places_probes() && probes >= 1 && probes <= kMaxForeignHashes);
  const std::size_t step = positions.size() / probes;
  for (std::size_t start = 0; start < digests.count; start += step) {
    const Digests batch = digests.slice(start, std::min(step, digests.count - start));
    filter.hash->positions(batch, group.probing(), positions.data());
    for (std::size_t i = 0; i < batch.count; ++i) visit(start + i, Words(&positions[i * probes], probes));
  }
}

class ScatteredLayout : public BitLayout {
 public:
  std::string_view name() const override { return "classic"; }
  LayoutTraits traits() const override { return classic_layout().traits(); }

  bool is_valid(const FilterBits& filter) const override {
    const std::vector<std::string> own = hash_family_names();
    const bool is_own = std::find(own.begin(), own.end(), filter.hash_spec.name) != own.end();
    return std::all_of(filter.groups.begin(), filter.groups.end(), [&](const Group& group) {
      return is_valid_classic(group.shape, group.data.size(), is_own ? kMaxHashes : kMaxForeignHashes);
    });
  }

  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    const std::uint64_t* words = filter.groups[group].words().data();
    std::size_t found = 0;
    for_each_placed(filter, filter.groups[group], digests, [&](std::size_t index, Words positions) {
      std::uint64_t all = 1;
      for (const std::uint64_t position : positions) all &= bit_at(words, position);
      hits[found] = static_cast<std::uint32_t>(index);
      found += all;
    });
    return found;
  }

  void insert(const FilterBits& filter, std::size_t group, Digests digests) const override {
    std::uint64_t* words = filter.groups[group].words().data();
    for_each_placed(filter, filter.groups[group], digests, [&](std::size_t, Words positions) {
      for (const std::uint64_t position : positions) set_bit(words, position);
    });
  }

  std::span<std::uint8_t> region(const Group& group, std::uint64_t /*lowest*/,
                                 std::uint64_t /*highest*/) const override {
    return group.data;
  }

  void list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                         ByteRanges& ranges) const override {
    for_each_placed(filter, filter.groups[group], {digest, 1, filter.hash->width()},
                    [&](std::size_t, Words positions) {
                      for (const std::uint64_t position : positions)
                        ranges.emplace_back(filter.groups[group].data.subspan(position / 8, 1));
                    });
  }

  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    const Shape shape = filter.groups[group].shape;
    const std::uint64_t ones = std::min(shape.bits, kernels().count_ones(filter.groups[group].words()));
    return {ones, estimate_keys(shape, ones),
            std::pow(static_cast<double>(ones) / static_cast<double>(shape.bits), shape.num_hashes)};
  }

  double mean_rate(Shape shape, std::uint64_t keys) const override {
    return independent_probes_rate(shape, keys, 0);
  }
  double ceiling_rate(Shape shape, std::uint64_t keys) const override {
    return independent_probes_rate(shape, keys, kCeilingSigmas);
  }
  std::vector<std::uint32_t> hash_counts(std::uint32_t most) const override {
    return classic_layout().hash_counts(most);
  }
  std::uint64_t unit_bits(std::uint32_t /*num_hashes*/) const override { return 1; }
};

class SplitBlockLayout : public ScatteredLayout {
 public:
  std::string_view name() const override { return "blocked"; }
  LayoutTraits traits() const override { return blocked_layout().traits(); }
  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    return block_stats(filter.groups[group], kLaneBits);
  }
  double mean_rate(Shape shape, std::uint64_t keys) const override {
    return blocks_mean_rate(shape, kLaneBits, keys);
  }
  double ceiling_rate(Shape shape, std::uint64_t keys) const override {
    return blocks_ceiling_rate(shape, kLaneBits, keys);
  }
  std::vector<std::uint32_t> hash_counts(std::uint32_t /*most*/) const override { return {8}; }
  std::uint64_t unit_bits(std::uint32_t num_hashes) const override {
    return std::uint64_t{num_hashes} * kLaneBits;
  }

 private:
  static constexpr unsigned kLaneBits = 32;
};

}  // namespace

const BitLayout& scattered_layout() {
  static const ScatteredLayout layout;
  return layout;
}

const BitLayout& split_block_layout() {
  static const SplitBlockLayout layout;
  return layout;
}

}  // namespace bloomtool
