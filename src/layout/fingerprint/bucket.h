#pragma once

// A few dozen fingerprints in order. Each is a *lane* and a *tail*, and only the tails are stored, packed
// from the lowest bit. The word after them gives the lanes in unary: for each lane a 1 for each of its tails,
// and then a 0. So the tail in slot i, of lane l, has bit i + l. What is not in use is zero.

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <tuple>

#include "base/bits.h"
#include "filter/filter_bits.h"

namespace bloomtool {

// With the 7 bits by which it may be misaligned, a tail fits in one load.
inline constexpr unsigned kWidestTail = 56;

struct BucketShape {
  unsigned lanes = 0;
  unsigned slots = 0;  // with the lanes at most 64
  unsigned tail_bits = 0;

  bool operator==(const BucketShape&) const = default;
  std::size_t tail_words() const { return (slots * tail_bits + 63) / 64; }
  std::size_t words() const { return tail_words() + 1; }
};

// Counting and finding bits without the instructions that some CPUs lack, and others take 100 cycles over.
namespace broadword {

inline constexpr std::uint64_t kEachByte = 0x0101010101010101;

// Entry 8 b + n is the place of the 1 in byte b that has n others below it.
inline constexpr std::array<std::uint8_t, 2048> kPlaceInByte = [] {
  std::array<std::uint8_t, 2048> places{};
  for (unsigned byte = 0; byte < 256; ++byte) {
    for (unsigned rest = byte, below = 0; rest != 0; rest &= rest - 1)
      places[8 * byte + below++] = static_cast<std::uint8_t>(std::countr_zero(rest));
  }
  return places;
}();

// Each byte of the result counts the ones up to the end of that byte.
constexpr std::uint64_t running_ones(std::uint64_t word) {
  word -= (word >> 1) & (0x55 * kEachByte);
  word = (word & (0x33 * kEachByte)) + ((word >> 2) & (0x33 * kEachByte));
  return ((word + (word >> 4)) & (0x0f * kEachByte)) * kEachByte;
}

// The place of the 1 that has `rank` others below it. Without one, it is still below 64.
constexpr unsigned place_of_one(std::uint64_t word, unsigned rank) {
  const std::uint64_t running = running_ones(word);
  const std::uint64_t is_past = (running + (127 - rank) * kEachByte) & (0x80 * kEachByte);
  const auto shift = static_cast<unsigned>(std::countr_zero(is_past | (std::uint64_t{1} << 63))) - 7;
  const std::uint64_t below = ((running << 8) >> shift) & 0xff;
  return shift + kPlaceInByte[8 * ((word >> shift) & 0xff) + ((rank - below) & 7)];
}

}  // namespace broadword

constexpr std::uint64_t low_bits(unsigned count) { return (std::uint64_t{1} << count) - 1; }

class Bucket {
 public:
  // The slots of one lane.
  struct Run {
    unsigned first;
    unsigned end;
  };

  Bucket(std::uint64_t* words, BucketShape shape)
      : words_(words), lanes_(words + shape.tail_words()), shape_(shape) {}

  // These four stay inside the bucket whatever its bytes are. The others require this one to be true.
  bool is_sound() const {
    return (*lanes_ >> 63) == 0 && size() <= shape_.slots && (size() == 0 || last_lane() < shape_.lanes);
  }
  [[gnu::always_inline]] Run run_of(unsigned lane) const {
    const unsigned start = broadword::place_of_one(lane_starts(), lane);
    const auto length = static_cast<unsigned>(std::countr_one(*lanes_ >> start));
    const unsigned end = std::min(start - lane + length, shape_.slots);
    return {std::min(start - lane, end), end};
  }
  // At least kWidestTail bits, from that slot on. It may be the one past the last.
  std::uint64_t tails_from(unsigned slot) const {
    const unsigned bit = slot * shape_.tail_bits;
    return load<std::uint64_t>(reinterpret_cast<const char*>(words_) + bit / 8) >> (bit % 8);
  }
  std::uint64_t tail(unsigned slot) const { return tails_from(slot) & low_bits(shape_.tail_bits); }

  unsigned size() const { return 64 - static_cast<unsigned>(broadword::running_ones(lane_starts()) >> 56); }
  bool is_full() const { return size() == shape_.slots; }
  unsigned last_lane() const { return static_cast<unsigned>(std::bit_width(*lanes_)) - size(); }

  // Calls visit(lane, tail) for each, in order.
  template <typename Visit>
  void for_each(Visit visit) const {
    unsigned slot = 0;
    for (std::uint64_t rest = *lanes_; rest != 0; rest &= rest - 1, ++slot)
      visit(static_cast<unsigned>(std::countr_zero(rest)) - slot, tail(slot));
  }

  // REQUIRES: it is not full, and the slot is in the lane's run or just after it.
  [[gnu::always_inline]] void insert(unsigned lane, unsigned slot, std::uint64_t tail) {
    const unsigned width = shape_.tail_bits;
    std::uint64_t* const first = words_ + slot * width / 64;
    const std::uint64_t kept = *first & low_bits(slot * width % 64);
    std::uint64_t* word = words_ + ((size() + 1) * width - 1) / 64;
    const std::uint64_t lanes = *lanes_;
    const std::uint64_t lowest = *first ^ kept;
    *first = lowest;
    for (; word > first + 1; word -= 2)
      store(word - 1, (load<WordPair>(word - 1) << width) | (load<WordPair>(word - 2) >> (64 - width)));
    // One word may be left above the first. If none is, this writes the first, which is then written again.
    *word = (*word << width) | (lowest >> (64 - width));
    *first = (lowest << width) | kept;
    set_tail(slot, tail);
    *lanes_ = lanes + (lanes & ~low_bits(slot + lane)) + (std::uint64_t{1} << (slot + lane));
  }

  // REQUIRES: `slot` is its size, and no fingerprint in it is greater.
  void append(unsigned lane, unsigned slot, std::uint64_t tail) {
    set_tail(slot, tail);
    *lanes_ |= std::uint64_t{1} << (slot + lane);
  }

  void erase(unsigned lane, unsigned slot) {
    const unsigned width = shape_.tail_bits;
    std::uint64_t* const first = words_ + slot * width / 64;
    std::uint64_t* const last = words_ + (size() * width - 1) / 64;
    const std::uint64_t below = low_bits(slot * width % 64);
    const std::uint64_t kept = *first & below;
    for (std::uint64_t* word = first; word != last; ++word)
      *word = (*word >> width) | (word[1] << (64 - width));
    *last >>= width;
    *first = (*first & ~below) | kept;
    *lanes_ = (*lanes_ & low_bits(slot + lane)) | ((*lanes_ >> 1) & ~low_bits(slot + lane));
  }

 private:
  using WordPair = std::uint64_t __attribute__((vector_size(16)));

  // A 1 where each lane's bits start.
  std::uint64_t lane_starts() const { return ~(*lanes_ << 1); }

  // REQUIRES: the slot's bits are zero.
  void set_tail(unsigned slot, std::uint64_t tail) {
    const unsigned bit = slot * shape_.tail_bits;
    words_[bit / 64] |= tail << (bit % 64);
    words_[bit / 64 + 1] |= (tail >> 1) >> (63 - bit % 64);
  }

  std::uint64_t* words_;
  std::uint64_t* lanes_;
  BucketShape shape_;
};

struct Fingerprint {
  std::uint64_t bucket = 0;
  unsigned lane = 0;
  std::uint64_t tail = 0;

  bool operator==(const Fingerprint&) const = default;
  bool operator<(const Fingerprint& other) const {
    return std::tie(bucket, lane, tail) < std::tie(other.bucket, other.lane, other.tail);
  }
};

struct Copies {
  Fingerprint of;
  std::uint64_t count = 1;
};

// Where a group's parameters have each fact about its table. A layout's own come after these.
enum TableParameter : std::uint8_t {
  kBuckets,
  kLanes,
  kSlots,
  kTailBits,
  kDistinct,  // fingerprints, with the overflow's
  kOverflowEntries,
  kOverflowHomes,
  kOverflowReach,
  kTableParameters
};

inline constexpr std::uint64_t kMaxBuckets = std::uint64_t{1} << 34;

struct TableShape : BucketShape {
  std::uint64_t buckets = 0;

  static TableShape of(const Group& group) {
    const auto small = [&](TableParameter index) { return static_cast<unsigned>(group.parameters[index]); };
    return {{small(kLanes), small(kSlots), small(kTailBits)}, group.parameters[kBuckets]};
  }
  bool operator==(const TableShape&) const = default;
  std::uint64_t bucket_bytes() const { return 8 * words() * buckets; }
  Fingerprint last_in_lane(std::uint64_t bucket, unsigned lane) const {
    return {bucket, lane, low_bits(tail_bits)};
  }
  // How many different ones there are.
  double fingerprints() const {
    return static_cast<double>(buckets * lanes) * static_cast<double>(std::uint64_t{1} << tail_bits);
  }
};

// What a table of that many random fingerprints comes to, with its overflow packed.
double expected_table_bits(const TableShape& shape, double fingerprints);

// The smallest table in which a stranger meets one of that many keys' fingerprints at no more than that rate.
// Throws if there is none.
TableShape table_for_rate(std::uint64_t keys, double rate);

[[noreturn]] void fail_table_too_large();

}  // namespace bloomtool
