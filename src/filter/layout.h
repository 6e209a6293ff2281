#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "filter/filter_bits.h"

namespace bloomtool {

struct GroupStats {
  std::optional<std::uint64_t> bits_set;
  std::optional<double> estimated_keys;  // none when the filter is too full to tell
  double expected_fpr = 0;               // from the real fill
};

struct Hit {
  std::uint32_t digest;
  std::uint32_t group;
};

using ByteRanges = std::vector<std::span<const std::uint8_t>>;

// Turns batches of digests into answers, and predicts its own false-positive rate. A layout holds no state.
class Layout {
 public:
  virtual ~Layout() = default;
  virtual std::string_view name() const = 0;
  // Whether a set read from a file is one that the other members can safely work on.
  virtual bool is_valid(const FilterBits& filter) const = 0;

  // Writes the indexes of the digests that the group may hold, in order, and returns their number.
  // `hits` needs room for digests.count + kHitPadding.
  virtual std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                           std::uint32_t* hits) const = 0;
  // Appends the hits in several groups, which ascend. Any one digest's hits come in that order.
  virtual void find_in(const FilterBits& filter, std::span<const std::uint32_t> groups, Digests digests,
                       std::vector<Hit>& hits) const;
  // Appends all the bytes that a lookup of one digest may read.
  virtual void list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                                 ByteRanges& ranges) const = 0;

  virtual GroupStats stats(const FilterBits& filter, std::size_t group) const = 0;
  // The chance that a stranger passes at least one group.
  virtual double any_group_fpr(std::span<const GroupStats> stats) const;
};

// A layout in which a key only ever sets bits: it can be added to and merged.
class BitLayout : public Layout {
 public:
  // The false-positive rate of `keys` distinct keys: its mean, and what 999 of 1,000 seeds stay at or below.
  virtual double mean_rate(Shape shape, std::uint64_t keys) const = 0;
  virtual double ceiling_rate(Shape shape, std::uint64_t keys) const = 0;
  // The numbers of hashes that it has, up to about `most`.
  virtual std::vector<std::uint32_t> hash_counts(std::uint32_t most) const = 0;
  // Sizes are multiples of this.
  virtual std::uint64_t unit_bits(std::uint32_t num_hashes) const = 0;

  // Not safe beside other writers to the same region.
  virtual void insert(const FilterBits& filter, std::size_t group, Digests digests) const = 0;
  // The bytes that digests from `lowest` to `highest` in their first word may touch.
  virtual std::span<std::uint8_t> region(const Group& group, std::uint64_t lowest,
                                         std::uint64_t highest) const = 0;

  void list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                         ByteRanges& ranges) const override;
};

const BitLayout& classic_layout();
const BitLayout& blocked_layout();
// `classic` for schemes that place their own probes, anywhere in the filter.
const BitLayout& scattered_layout();
// Parquet's blocks of eight 32-bit lanes, placed by its scheme.
const BitLayout& split_block_layout();
const Layout& fuse_layout();
const Layout& map_layout();
const Layout& scalable_layout();

std::vector<std::string> layout_names();
// Throws when the name is unknown or the layout cannot use the hash.
const Layout& layout_for(std::string_view name, const HashScheme& hash);

inline const BitLayout* as_bit_layout(const Layout* layout) { return dynamic_cast<const BitLayout*>(layout); }

}  // namespace bloomtool
