#pragma once

// A 4-wise binary fuse table (Graf and Lemire, 2022): the xor of a key's four cells is its fingerprint, xored
// with the value stored for it. In a full shard the overhead is 9 to 11%.

#include <array>
#include <cstdint>

#include "layout/static/static_layout.h"

namespace bloomtool {

inline constexpr std::uint32_t kFuseProbes = 4;

struct FuseShard {
  std::uint32_t segments = 0;  // in which a key's first cell may lie; 0 for a shard with no keys
  std::uint8_t segment_shift = 0;
  std::uint8_t attempt = 0;

  static FuseShard sized_for(std::uint64_t keys);
  static FuseShard unpack(std::uint64_t word) {
    return {static_cast<std::uint32_t>(word), static_cast<std::uint8_t>(word >> 32),
            static_cast<std::uint8_t>(word >> 40)};
  }
  std::uint64_t packed() const {
    return segments | std::uint64_t{segment_shift} << 32 | std::uint64_t{attempt} << 40;
  }

  std::uint64_t cells() const {
    return segments == 0 ? 0 : (std::uint64_t{segments} + kFuseProbes - 1) << segment_shift;
  }
  // The last cell can be read with one 8-byte load.
  std::uint64_t bytes(unsigned cell_bits) const {
    return segments == 0 ? 0 : round_up(cells() * cell_bits / 8 + 8, 8);
  }

  std::uint64_t hash_of(const std::uint64_t* digest, std::size_t width) const {
    const std::uint64_t hash = mix64(digest[0] + attempt * kGoldenRatio);
    return width == 1 ? hash : mix64(hash ^ digest[1]);
  }
  std::array<std::uint32_t, kFuseProbes> cells_of(std::uint64_t hash) const {
    const std::uint32_t length = 1U << segment_shift;
    const auto first =
        static_cast<std::uint32_t>(multiply_high(hash, std::uint64_t{segments} << segment_shift));
    const auto offset = [&](unsigned shift) {
      return static_cast<std::uint32_t>(hash >> shift) & (length - 1);
    };
    return {first, (first + length) ^ offset(0), (first + 2 * length) ^ offset(12),
            (first + 3 * length) ^ offset(24)};
  }
};

// The size of a table for `keys` keys, if no shard needs a retry.
std::uint64_t fuse_bits(std::uint64_t keys, unsigned cell_bits);

// Gives a stored key's value; noise for any other, or all ones when its shard is empty. A table's cell format
// is the cell's bits.
void look_up_in_fuse(const Group& table, Digests digests, std::uint64_t* values);

}  // namespace bloomtool
