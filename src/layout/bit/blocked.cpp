#include "layout/bit/blocked.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cmath>

#include "filter/error_models.h"
#include "layout/bit/classic.h"
#include "layout/bit/key_paths.h"
#include "simd/kernels.h"
#include "simd/one_digest.h"

namespace bloomtool {
namespace {

class BlockedLayout : public BitLayout {
 public:
  std::string_view name() const override { return "blocked"; }

  LayoutTraits traits() const override {
    LayoutTraits traits = BitLayout::traits();
    traits.probes_one_line = true;
    return traits;
  }

  bool is_valid(const FilterBits& filter) const override {
    return filter.hash->width() == 1 &&
           std::all_of(filter.groups.begin(), filter.groups.end(), [&](const Group& group) {
             const std::uint32_t lanes = group.shape.num_hashes;
             return is_valid_classic(group.shape, group.data.size()) && std::has_single_bit(lanes) &&
                    lanes <= BlockedProbes::kNarrowLanes && group.shape.bits % unit_bits(lanes) == 0;
           });
  }

  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    return kernels().blocked_find(probes_of(filter.groups[group]), filter.groups[group].words().data(),
                                  digests.all_words(), hits);
  }

  bool holds(const FilterBits& filter, std::size_t group, const std::uint64_t* digest) const override {
    const Group& own = filter.groups[group];
    return blocked_holds(probes_of(own), own.words().data(), *digest);
  }

  std::unique_ptr<KeyPath> key_path(const FilterBits& filter, std::size_t group, bool trims) const override {
    return blocked_key_path(filter, group, trims, kernels());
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

  double mean_rate(Shape shape, std::uint64_t keys) const override {
    return blocks_mean_rate(shape, BlockedProbes::lane_bits(shape.num_hashes), keys);
  }
  double ceiling_rate(Shape shape, std::uint64_t keys) const override {
    return blocks_ceiling_rate(shape, BlockedProbes::lane_bits(shape.num_hashes), keys);
  }
  std::vector<std::uint32_t> hash_counts(std::uint32_t /*most*/) const override { return {1, 2, 4, 8, 16}; }
  std::uint64_t unit_bits(std::uint32_t num_hashes) const override {
    return BlockedProbes::block_bits(num_hashes);
  }

 private:
  static BlockedProbes probes_of(const Group& group) { return {group.shape.bits, group.shape.num_hashes}; }
};

const BlockedLayout kBlocked;

}  // namespace

GroupStats block_stats(const Group& group, unsigned lane_bits) {
  const unsigned lanes = group.shape.num_hashes;
  const std::uint64_t ones = kernels().count_ones(group.words());
  const double patterns =
      static_cast<double>(group.shape.bits) / (lanes * lane_bits) * std::pow(lane_bits, lanes);
  return {ones, estimate_keys(group.shape, ones),
          kernels().accepted_patterns(group.words(), lanes, lane_bits) / patterns};
}

const BitLayout& blocked_layout() { return kBlocked; }

const Layout& kBlockedLayout = kBlocked;

}  // namespace bloomtool
