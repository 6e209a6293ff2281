#pragma once

// A multiset of fingerprints in a group's data. Each bucket holds the least of its own, with their repeats,
// and the others overflow. So a lookup reads one bucket, unless its lane's run reaches the bucket's last
// slot, which happens to about one in fifty. Once the overflow is packed, the bytes depend on the multiset
// alone.

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "layout/fingerprint/bucket.h"
#include "layout/writer.h"

namespace bloomtool {

// What does not fit in the buckets, with counts. It follows them in a group's data: entries in rising order,
// each at its *home* or at the first free place after it, and zeros between. For a given number of homes,
// that leaves one way to hold a set of entries.
class Overflow {
 public:
  // When it is packed.
  static constexpr unsigned kEntriesAGap = 8;

  explicit Overflow(const Group& group);
  // One, while that leaves 16 bits for the count.
  static unsigned entry_words(const TableShape& shape) { return key_bits(shape) <= 48 ? 1 : 2; }

  // The first from `least` to `most`. A fingerprint whose count is too large for one entry has several. This
  // reads only bytes_for() the same two, and is safe whatever those hold.
  std::optional<Copies> first_in(const Fingerprint& least, const Fingerprint& most) const;
  std::span<const std::uint8_t> bytes_for(const Fingerprint& least, const Fingerprint& most) const;

  bool is_sound() const;
  // Each fingerprint once, in order.
  std::vector<Copies> contents() const;

 protected:
  static unsigned key_bits(const TableShape& shape) {
    return static_cast<unsigned>(std::bit_width(shape.buckets - 1)) + kLaneBits + shape.tail_bits;
  }
  Uint128 encode(const Copies& copies) const;
  Copies decode(Uint128 entry) const;
  std::uint64_t* words() const { return group_.words().data() + shape_.bucket_bytes() / 8; }
  std::size_t size() const { return (group_.data.size() - shape_.bucket_bytes()) / (8 * entry_words_); }
  Uint128 entry_in(const std::uint64_t* entries, std::size_t place) const {
    return entry_words_ == 1 ? entries[place] : load<Uint128>(entries + 2 * place);
  }
  Uint128 at(std::size_t place) const { return entry_in(words(), place); }
  // Homes rise evenly with the fingerprints.
  std::size_t home_of(const Fingerprint& fingerprint, std::uint64_t homes) const;
  std::size_t home_of(const Fingerprint& fingerprint) const {
    return home_of(fingerprint, group_.parameters[kOverflowHomes]);
  }
  // After the last place that its entries can have.
  std::size_t end_for(const Fingerprint& fingerprint) const {
    return std::min<std::size_t>(home_of(fingerprint) + group_.parameters[kOverflowReach] + 1, size());
  }
  // Where that entry is, or belongs.
  std::size_t place_of(const Copies& copies) const;

  static constexpr unsigned kLaneBits = 6;

  const Group& group_;
  TableShape shape_;
  unsigned entry_words_;
  unsigned count_bits_;
  std::uint64_t bucket_step_;
  std::uint64_t lane_step_;
};

// Growth may move the group's data. REQUIRES: it is sound.
class OverflowEditor : public Overflow {
 public:
  explicit OverflowEditor(Group& group) : Overflow(group), edited_(group) {}

  // Reserves places for that many more entries, spread over all the buckets.
  void reserve(std::uint64_t entries);
  void add(Copies copies);
  // Takes one copy out, if there is one.
  bool remove(const Fingerprint& fingerprint);
  // Brings it into the smallest form, which depends on its contents alone.
  void pack();
  void clear();

 private:
  void set(std::size_t place, Uint128 entry);
  void insert(const Copies& copies);
  void erase(std::size_t place);
  void lay_out(std::uint64_t homes, std::uint64_t spare_places);

  Group& edited_;
};

// For lookups, which are safe whatever the data holds. REQUIRES: is_valid_table().
class FingerprintTable {
 public:
  explicit FingerprintTable(const Group& group)
      : group_(group), shape_(TableShape::of(group)), words_(group.words().data()), stride_(shape_.words()) {}

  const TableShape& shape() const { return shape_; }
  std::uint64_t* words_of(std::uint64_t bucket) const { return words_ + bucket * stride_; }
  Bucket bucket(std::uint64_t index) const { return {words_of(index), shape_}; }
  [[gnu::always_inline]] void prefetch(std::uint64_t bucket) const {
    const std::uint64_t* const words = words_of(bucket);
    for (std::size_t word = 0; word < stride_ - 1; word += kCacheLine / 8) __builtin_prefetch(words + word);
    __builtin_prefetch(words + stride_ - 1);
  }

  bool holds(const Fingerprint& fingerprint) const;
  void list_probed_bytes(const Fingerprint& sought, ByteRanges& ranges) const;

  // Throws unless all the data is as this class would leave it, as far as changing it safely requires.
  void require_sound() const;

 protected:
  const Group& group_;
  TableShape shape_;
  std::uint64_t* words_;
  std::size_t stride_;
};

// REQUIRES: the table is sound, and nothing else changes the group meanwhile.
class TableEditor : public FingerprintTable {
 public:
  explicit TableEditor(Group& group) : FingerprintTable(group), edited_(group) {}

  // Says whether it is the first copy.
  bool add(const Copies& copies);
  // `times` reserves overflow for that many such calls, whose copies fall in other buckets.
  void add_all(std::span<const Copies> all, std::uint64_t times = 1);
  // Takes one copy out, if there is one.
  bool remove(const Fingerprint& fingerprint);
  // Empties the overflow, and returns what it held. The buckets must get no more until that is added again.
  std::vector<Copies> take_overflow();

 private:
  std::optional<Copies> least_overflowed(std::uint64_t index) const;
  void follow_data() { words_ = edited_.words().data(); }

  Group& edited_;
};

// Whether a file's group has that many parameters, a table's first, and data that fits them.
bool is_valid_table(const Group& group, std::size_t parameters);
// Makes the group an empty table of that shape.
void start_table(Group& group, const TableShape& shape, std::size_t parameters);
// Notes a shape that the group's data has been given, with no overflow.
void note_table_shape(Group& group, const TableShape& shape);

// Calls step(index, fingerprint) for each digest, in order, having asked for its bucket some steps before.
// `locate` gives a digest's fingerprint. It stops after a step that returns false, and returns the steps
// taken.
template <typename Locate, typename Step>
[[gnu::always_inline]] inline std::size_t for_each_fingerprint(const FingerprintTable& table, Digests digests,
                                                               Locate locate, Step step) {
  constexpr std::size_t kAhead = 12;
  for (std::size_t i = 0; i < std::min(kAhead, digests.count); ++i) table.prefetch(locate(digests[i]).bucket);
  for (std::size_t i = 0; i < digests.count; ++i) {
    if (i + kAhead < digests.count) table.prefetch(locate(digests[i + kAhead]).bucket);
    if (!step(i, locate(digests[i]))) return i + 1;
  }
  return digests.count;
}

// Spreads a word's range evenly over the buckets, lanes and tails, in rising order.
inline Fingerprint spread_over(const TableShape& shape, std::uint64_t word) {
  const std::uint64_t in_bucket = word * shape.buckets;
  return {multiply_high(word, shape.buckets), static_cast<unsigned>(multiply_high(in_bucket, shape.lanes)),
          (in_bucket * shape.lanes) >> (64 - shape.tail_bits)};
}

// Where a tail belongs in its lane's run, and whether it is there.
struct Spot {
  unsigned slot;
  bool is_taken;
};

// stands_for(held, tail) says whether a stored tail counts as that one.
template <typename StandsFor = std::equal_to<>>
inline Spot spot_in(const Bucket& bucket, Bucket::Run run, std::uint64_t tail, StandsFor stands_for = {}) {
  Spot spot{run.first, false};
  for (unsigned slot = run.first; slot < run.end; ++slot) {
    const std::uint64_t held = bucket.tail(slot);
    spot.slot += static_cast<unsigned>(held < tail);
    spot.is_taken |= stands_for(held, tail);
  }
  return spot;
}

// An ordered layout in which each group is a table of fingerprints of 128-bit digests.
class OrderedTableLayout : public OrderedLayout {
 public:
  using OrderedLayout::OrderedLayout;
  void check(const SizingRequest& sizing) const final;
  std::optional<double> lowest_rate() const final { return kMinOrderedRate; }
  std::unique_ptr<LayoutWriter> writer(FilterBits& filter) const final;
  bool is_valid(const FilterBits& filter) const final;

 private:
  // At this rate the widest tail lasts a growing table for all its doublings.
  static constexpr double kMinOrderedRate = 1e-13;

  virtual bool is_valid_group(const Group& group, double p) const = 0;
};

}  // namespace bloomtool
