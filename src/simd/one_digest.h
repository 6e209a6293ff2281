#pragma once

// Lookups of a single digest. A caller's loop waits on memory, and the CPU overlaps as many of those waits as
// it can see ahead, so these have few instructions and few branches that depend on a bit.

#include "simd/generic.h"

namespace bloomtool {

BLOOMTOOL_INLINE bool classic_holds(const ClassicProbes& probes, const std::uint64_t* words,
                                    std::uint64_t digest) {
  const std::uint32_t shard = probes.shard_of(digest);
  const std::uint64_t* const own = words + shard * (ClassicProbes::kShardBits / 64);
  const std::uint64_t bits = probes.bits_in(shard);
  std::uint64_t state = digest * probes.salt;
  const auto next_bit = [&] { return bit_at(own, (((state *= kProbeMultiplier) >> 32) * bits) >> 32); };
  std::uint32_t left = probes.count;
  for (; left >= 4; left -= 4) {
    if ((next_bit() & next_bit() & next_bit() & next_bit()) == 0) return false;
  }
  std::uint64_t all = 1;
  for (; left > 0; --left) all &= next_bit();
  return all != 0;
}

BLOOMTOOL_INLINE bool blocked_holds(const BlockedProbes& probes, const std::uint64_t* words,
                                    std::uint64_t digest) {
  const std::uint64_t* const block = words + probes.first_word(digest);
  std::uint64_t missing = 0;
  for (unsigned word = 0; word < probes.block_words; ++word)
    missing |=
        ~load_word(block + word) & generic::block_mask(probes.lanes, BlockedProbes::pattern(digest), word);
  return missing == 0;
}

}  // namespace bloomtool
