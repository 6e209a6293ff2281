#pragma once

#include <cstdint>
#include <tuple>

#include "filter/filter_bits.h"
#include "layout/fingerprint/bucket.h"

namespace bloomtool {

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
