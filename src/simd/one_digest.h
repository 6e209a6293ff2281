#pragma once

// Lookups of a single digest. A caller's loop waits on memory, and the CPU overlaps as many of those waits as
// it can see ahead, so these have as few instructions as they can.

#include "simd/generic.h"

namespace bloomtool {

// It stops at the first clear bit. Loading all seven at once is a fifth quicker in the L2 cache, and slower
// beyond.
BLOOMTOOL_INLINE bool classic_holds(const ClassicProbes& probes, const std::uint64_t* words,
                                    std::uint64_t digest) {
  const auto all_set = [&](std::uint64_t shard, auto place) {
    const std::uint64_t* own = words + shard * (ClassicProbes::kShardBits / 64);
    asm("" : "+r"(own));  // or GCC adds the two parts again for each probe
    std::uint64_t state = digest * probes.salt;
    std::uint32_t left = probes.count;
    do {
      if (bit_at(own, place(state *= kProbeMultiplier)) == 0) return false;
    } while (--left > 0);
    return true;
  };
  if (const std::uint32_t shard = probes.shard_of(digest); shard < probes.last_shard) [[likely]]
    return all_set(shard, [](std::uint64_t state) { return state >> (64 - ClassicProbes::kShardShift); });
  return all_set(probes.last_shard,
                 [&](std::uint64_t state) { return ((state >> 32) * probes.last_shard_bits) >> 32; });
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
