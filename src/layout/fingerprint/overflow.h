#pragma once

// What the buckets have no room for, with counts. It follows them in a group's data: entries in rising order,
// each at its *home* or as soon after it as there is room, and zeros between. For a given number of
// homes, that leaves one way to hold a set of entries.

#include <optional>
#include <span>
#include <vector>

#include "layout/fingerprint/bucket.h"

namespace bloomtool {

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

  // Makes room for that many more entries, spread over all the buckets.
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

}  // namespace bloomtool
