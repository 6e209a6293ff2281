#pragma once

// Lookups and inserts of a single digest, in as few instructions as they can have.

#include "simd/probes.h"
#include "simd/shared_words.h"

#define BLOOMTOOL_INLINE [[gnu::always_inline]] inline

namespace bloomtool {

// GCC drops a function or a loop that does nothing but prefetch, unless it holds something volatile.
BLOOMTOOL_INLINE void prefetch(const void* place) {
  __builtin_prefetch(place);
  asm volatile("");
}

// Whether step() gives true that many times. It is unrolled for the seven probes of the default p.
template <typename Step>
BLOOMTOOL_INLINE bool repeat(std::uint32_t count, Step step) {
  if (count >= 7) [[likely]] {
#pragma GCC unroll 7
    for (int done = 0; done < 7; ++done) {
      if (!step()) return false;
    }
    count -= 7;
  }
  for (; count > 0; --count) {
    if (!step()) return false;
  }
  return true;
}

// Calls visit(the shard's words, a bit of them) for each probe, until it returns false.
template <typename Word, typename Visit>
BLOOMTOOL_INLINE bool for_each_probe(const ClassicProbes& probes, Word* words, std::uint64_t digest,
                                     Visit visit) {
  return probes.in_shard(probes.unclamped_shard_of(digest), [&](std::uint64_t first_word, auto place) {
    Word* own = words + first_word;
    asm("" : "+r"(own));  // or GCC adds the two parts again for each probe
    std::uint64_t state = digest * probes.salt;
    return repeat(probes.count, [&] { return visit(own, place(state *= kProbeMultiplier)); });
  });
}

// It stops at the first clear bit. Loading all seven at once is a fifth quicker in the cache, and slower
// beyond.
BLOOMTOOL_INLINE bool classic_holds(const ClassicProbes& probes, const std::uint64_t* words,
                                    std::uint64_t digest) {
  return for_each_probe(probes, words, digest,
                        [](const std::uint64_t* own, std::uint64_t bit) { return bit_at(own, bit) != 0; });
}

BLOOMTOOL_INLINE void classic_set(const ClassicProbes& probes, std::uint64_t* words, std::uint64_t digest) {
  for_each_probe(probes, words, digest, [](std::uint64_t* own, std::uint64_t bit) {
    set_bit(own, bit);
    return true;
  });
}

BLOOMTOOL_INLINE void prefetch_probes(const ClassicProbes& probes, const std::uint64_t* words,
                                      std::uint64_t digest) {
  for_each_probe(probes, words, digest, [](const std::uint64_t* own, std::uint64_t bit) {
    prefetch(own + (bit >> 6));
    return true;
  });
}

BLOOMTOOL_INLINE void prefetch_probes(const BlockedProbes& probes, const std::uint64_t* words,
                                      std::uint64_t digest) {
  prefetch(words + probes.first_word(digest));
}

BLOOMTOOL_INLINE bool blocked_holds(const BlockedProbes& probes, const std::uint64_t* words,
                                    std::uint64_t digest) {
  const std::uint64_t* const block = words + probes.first_word(digest);
  std::uint64_t missing = 0;
  for (unsigned word = 0; word < probes.block_words; ++word)
    missing |= ~load_word(block + word) & probes.mask(digest, word);
  return missing == 0;
}

BLOOMTOOL_INLINE void blocked_set(const BlockedProbes& probes, std::uint64_t* words, std::uint64_t digest) {
  std::uint64_t* const block = words + probes.first_word(digest);
  for (unsigned word = 0; word < probes.block_words; ++word)
    set_bits(block + word, probes.mask(digest, word));
}

}  // namespace bloomtool
