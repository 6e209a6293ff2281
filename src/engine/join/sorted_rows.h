#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "hash/scheme.h"
#include "runtime/records.h"

namespace bloomtool {

inline constexpr std::size_t kJoinPartitions = 256;

// A batch of JoinRows sorted by the top byte of their digests, and otherwise in input order.
//
// For the disk they are packed, which halves short rows: each partition has a PackedHead, and each of its
// rows only its sizes, key and segments.
struct SortedRows {
  // Empties `rows`.
  void sort(std::string& rows, bool packs);

  std::string bytes;
  std::array<std::uint32_t, kJoinPartitions + 1> bounds{};
  std::uint64_t count = 0;
  std::uint64_t unpacked_bytes = 0;
  bool is_packed = false;
};

// The sizes of the rows that follow.
struct PackedHead {
  std::uint32_t packed_bytes = 0;
  std::uint32_t unpacked_bytes = 0;
};

// Makes JoinRows of packed ones. Hashing a key again costs less than writing and reading its digest.
class RowUnpacker {
 public:
  explicit RowUnpacker(const HashScheme& hash) : hash_(hash) {}

  // Valid until the next call.
  std::span<char> unpack(const PackedHead& head, std::string_view packed);

 private:
  const HashScheme& hash_;
  RawVector<char> rows_;
  std::vector<std::string_view> keys_;
  RawVector<std::uint64_t> digests_;
};

}  // namespace bloomtool
