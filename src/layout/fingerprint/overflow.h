#pragma once

// What the buckets have no room for, with counts. It follows them in a group's data: entries in rising order,
// each at its bucket's *home* or as soon after it as there is room, and zeros between. For a given number of
// homes, that leaves one way to hold a set of entries.

#include <optional>
#include <span>
#include <vector>

#include "layout/fingerprint/table_shape.h"

namespace bloomtool {

class Overflow {
 public:
  // When it is packed.
  static constexpr unsigned kEntriesAGap = 8;

  explicit Overflow(const Group& group);
  // One, while that leaves 16 bits for the count.
  static unsigned entry_words(const TableShape& shape) { return key_bits(shape) <= 48 ? 1 : 2; }

  // The first that is not less than `least`, if that is in the same bucket. A fingerprint whose count is too
  // large for one entry has several. These read only bytes_for(), and are safe whatever those hold.
  std::optional<Copies> first_from(const Fingerprint& least) const;
  std::span<const std::uint8_t> bytes_for(std::uint64_t bucket) const;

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
  Uint128 at(std::size_t place) const;
  std::size_t home_of(std::uint64_t bucket) const;
  // From the home to the last place that an entry of that bucket can have, and one more.
  std::pair<std::size_t, std::size_t> places_for(std::uint64_t bucket) const;
  // Where that entry is, or belongs.
  std::size_t place_of(const Copies& copies) const;

  static constexpr unsigned kLaneBits = 6;

  const Group& group_;
  TableShape shape_;
  unsigned entry_words_;
  unsigned count_bits_;
  std::uint64_t bucket_step_;
};

// Growth may move the group's data. REQUIRES: it is sound.
class OverflowEditor : public Overflow {
 public:
  explicit OverflowEditor(Group& group) : Overflow(group), edited_(group) {}

  // Makes room for that many more entries, spread over all the buckets.
  void reserve(std::uint64_t entries);
  void add(Copies copies);
  // Takes one copy out, if there is one.
  bool remove(const Fingerprint& fingerprint);
  // Brings it into the smallest form, which depends on its contents alone.
  void pack();
  void clear() { lay_out({}, 0, 0); }

 private:
  void set(std::size_t place, Uint128 entry);
  void insert(const Copies& copies);
  void erase(std::size_t place);
  std::vector<Uint128> entries() const;
  void lay_out(std::span<const Uint128> entries, std::uint64_t homes, std::uint64_t spare_places);

  Group& edited_;
};

}  // namespace bloomtool
