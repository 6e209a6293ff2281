#pragma once

// The bits that a digest stands for: docs/file-format.md written out.

#include <algorithm>
#include <cstdint>
#include <vector>

#include "base/bits.h"

namespace bloomtool {

using Positions = std::vector<std::uint64_t>;

inline Positions classic_positions(std::uint64_t digest, std::uint64_t bits, unsigned k) {
  const std::uint64_t shards = std::max<std::uint64_t>(1, bits >> 19);
  const std::uint64_t shard = std::min(shards - 1, ((digest >> 32) * (bits >> 10)) >> 41);
  const std::uint64_t size = shard + 1 == shards ? bits - (shard << 19) : 1U << 19;
  Positions positions;
  for (unsigned i = 0; i < k; ++i) {
    digest *= 0xf1357aea2e62a9c5;
    positions.push_back((shard << 19) + (((digest >> 32) * size) >> 32));
  }
  return positions;
}

inline Positions blocked_positions(std::uint64_t digest, std::uint64_t bits, unsigned k) {
  const std::uint64_t block_bits = k == 16 ? 512 : 64 * k;
  const std::uint64_t start = multiply_high(digest, bits / block_bits) * block_bits;
  const std::uint64_t x = digest * 0xf1357aea2e62a9c5;
  SplitMix64 salts(0);
  Positions positions;
  for (std::uint64_t lane = 0; lane < k; ++lane) {
    const auto salted =
        static_cast<std::uint32_t>((lane % 2 == 0 ? x : x >> 32) * ((salts.next() >> 32) | 1));
    positions.push_back(start +
                        (k == 16 ? 32 * lane + (salted >> 27) : 64 * lane + ((x >> (16 + 6 * lane)) & 63)));
  }
  return positions;
}

}  // namespace bloomtool
