// The layouts that only set bits: classic, blocked, and their forms for hashes that place their own probes.

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>

#include "filter/sizing.h"
#include "layout/bit/bit_layout.h"
#include "simd/kernels.h"
#include "simd/shared_words.h"

namespace bloomtool {
namespace {

constexpr std::uint64_t kShardBytes = ClassicProbes::kShardBits / 8;

class ClassicLayout : public BitLayout {
 public:
  constexpr ClassicLayout() : BitLayout("classic", {.only_sets_bits = true, .is_textbook = true}) {}

  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    const Group& own = filter.groups[group];
    const ClassicProbes probes(own.shape.bits, own.shape.num_hashes);
    if (digests.count == 1) {
      // The batch kernel would take three times as long.
      hits[0] = 0;
      return static_cast<std::size_t>(classic_holds(probes, own.words().data(), *digests[0]));
    }
    return kernels().classic_find(probes, own.words().data(), digests.all_words(), hits);
  }

  void insert(const FilterBits& filter, std::size_t group, Digests digests) const override {
    assert(digests.width == 1 && filter.groups[group].data.size() == filter.groups[group].shape.bytes());
    const Group& own = filter.groups[group];
    const ClassicProbes probes(own.shape.bits, own.shape.num_hashes);
    kernels().classic_insert(probes, own.words().data(), digests.all_words());
  }

  std::span<std::uint8_t> region(const Group& group, std::uint64_t lowest,
                                 std::uint64_t highest) const override {
    return classic_region(group.shape, group.data, lowest, highest);
  }

  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    return classic_stats(filter.groups[group].shape, filter.groups[group].words());
  }

  double rate(Shape shape, std::uint64_t keys, double sigmas) const override {
    return independent_probes_rate(shape, keys, sigmas, shard_penalty(shape, keys));
  }
};

// For any filter made of blocks with one lane for each hash.
GroupStats block_stats(const Group& group, unsigned lane_bits) {
  const unsigned lanes = group.shape.num_hashes;
  const std::uint64_t ones = kernels().count_ones(group.words());
  const double patterns =
      static_cast<double>(group.shape.bits) / (lanes * lane_bits) * std::pow(lane_bits, lanes);
  return {ones, estimate_keys(group.shape, ones),
          kernels().accepted_patterns(group.words(), lanes, lane_bits) / patterns};
}

class BlockedLayout : public BitLayout {
 public:
  constexpr BlockedLayout() : BitLayout("blocked", {.only_sets_bits = true, .probes_one_line = true}) {}

  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    return kernels().blocked_find(probes_of(filter.groups[group]), filter.groups[group].words().data(),
                                  digests.all_words(), hits);
  }

  void insert(const FilterBits& filter, std::size_t group, Digests digests) const override {
    assert(digests.width == 1 && filter.groups[group].data.size() == filter.groups[group].shape.bytes());
    kernels().blocked_insert(probes_of(filter.groups[group]), filter.groups[group].words().data(),
                             digests.all_words());
  }

  std::span<std::uint8_t> region(const Group& group, std::uint64_t lowest,
                                 std::uint64_t highest) const override {
    const BlockedProbes probes = probes_of(group);
    return group.data.first((probes.first_word(highest) + probes.block_words) * 8)
        .subspan(probes.first_word(lowest) * 8);
  }

  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    return block_stats(filter.groups[group], BlockedProbes::lane_bits(filter.groups[group].shape.num_hashes));
  }

  double rate(Shape shape, std::uint64_t keys, double sigmas) const override {
    return blocks_rate(shape, BlockedProbes::lane_bits(shape.num_hashes), keys, sigmas);
  }
  std::vector<std::uint32_t> hash_counts(std::uint32_t /*most*/) const override { return {1, 2, 4, 8, 16}; }
  std::uint64_t unit_bits(std::uint32_t num_hashes) const override {
    return BlockedProbes::block_bits(num_hashes);
  }

 private:
  static BlockedProbes probes_of(const Group& group) { return {group.shape.bits, group.shape.num_hashes}; }
};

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
  using BitLayout::BitLayout;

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

  double rate(Shape shape, std::uint64_t keys, double sigmas) const override {
    return independent_probes_rate(shape, keys, sigmas);
  }
};

class SplitBlockLayout : public ScatteredLayout {
 public:
  using ScatteredLayout::ScatteredLayout;

  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    return block_stats(filter.groups[group], kLaneBits);
  }
  double rate(Shape shape, std::uint64_t keys, double sigmas) const override {
    return blocks_rate(shape, kLaneBits, keys, sigmas);
  }
  std::vector<std::uint32_t> hash_counts(std::uint32_t /*most*/) const override { return {8}; }
  std::uint64_t unit_bits(std::uint32_t num_hashes) const override {
    return std::uint64_t{num_hashes} * kLaneBits;
  }

 private:
  static constexpr unsigned kLaneBits = 32;
};

const ClassicLayout kClassic;
const BlockedLayout kBlocked;
const ScatteredLayout kScattered("classic", {.only_sets_bits = true, .is_textbook = true});
const SplitBlockLayout kSplitBlock("blocked", {.only_sets_bits = true});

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

const Layout& kClassicLayout = kClassic;
const Layout& kBlockedLayout = kBlocked;

const BitLayout& classic_layout() { return kClassic; }
const BitLayout& blocked_layout() { return kBlocked; }
const BitLayout& scattered_layout() { return kScattered; }
const BitLayout& split_block_layout() { return kSplitBlock; }

}  // namespace bloomtool
