#pragma once

// A table of the first bits of digests. The bucket and the lane are the very first, and the tail has the next
// ones, then a 1 and then zeros. When the buckets double, each tail gives its top bit to its place, so that
// old tails are shorter than new ones. One that has no bit left goes to both places. Either way a prefix
// matches the same strangers as before: 2^-n of them, if it has n bits.

#include "layout/fingerprint/table.h"

namespace bloomtool {

inline constexpr unsigned kPrefixLaneBits = 4;

// Of the bucket and the lane together.
inline unsigned place_bits(const TableShape& shape) {
  return static_cast<unsigned>(std::countr_zero(shape.buckets)) + kPrefixLaneBits;
}

// The longest prefix of a 128-bit digest that a table holds.
class PrefixOf {
 public:
  explicit PrefixOf(const TableShape& shape) : place_bits_(place_bits(shape)), tail_bits_(shape.tail_bits) {}

  Fingerprint operator()(const std::uint64_t* digest) const {
    const std::uint64_t place = digest[0] >> (64 - place_bits_);
    const std::uint64_t rest = (digest[0] << place_bits_) | (digest[1] >> (64 - place_bits_));
    return {place >> kPrefixLaneBits, static_cast<unsigned>(place & low_bits(kPrefixLaneBits)),
            (rest >> (64 - tail_bits_)) | 1};
  }

 private:
  unsigned place_bits_;
  unsigned tail_bits_;
};

// The two agree above the lowest 1 of `held`.
constexpr bool is_prefix_of(std::uint64_t held, std::uint64_t tail) {
  return (held ^ tail) <= (held ^ (held - 1));
}

bool has_overflowed_prefix_of(const Group& group, const Fingerprint& whole);

// Gives each bucket more slots. These two work in place, and change nothing if the memory is refused.
void widen_buckets(Group& group, unsigned slots);
// Makes two buckets of each. REQUIRES: the tails get at most one bit narrower, and two new buckets are no
// smaller than an old one.
void split_buckets(Group& group, unsigned slots, unsigned tail_bits);

}  // namespace bloomtool
