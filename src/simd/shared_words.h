#pragma once

// A filter's words as lookups read them while one thread sets bits. Bits are only ever set, so any mixture of
// older and newer words holds every key whose insert has returned, and no ordering is needed. These cost what
// plain loads and stores do.

#include <array>
#include <cstdint>

#include "simd/probes.h"

#define BLOOMTOOL_INLINE [[gnu::always_inline]] inline

// C++ has no atomic vectors, and an atomic load and store never become one instruction. So writers and
// vectors use plain accesses, which the CPU does not tear. ThreadSanitizer is shown the atomic ones.
#if defined(__SANITIZE_THREAD__)
#define BLOOMTOOL_ALL_ATOMIC
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define BLOOMTOOL_ALL_ATOMIC
#endif
#endif

namespace bloomtool {

// Half a word: vectors have twice as many lanes of these.
using HalfWord [[gnu::may_alias]] = std::uint32_t;

BLOOMTOOL_INLINE std::uint64_t load_word(const std::uint64_t* word) {
  return __atomic_load_n(word, __ATOMIC_RELAXED);
}

BLOOMTOOL_INLINE std::uint32_t load_half(const std::uint64_t* words, std::size_t half) {
#ifdef BLOOMTOOL_ALL_ATOMIC
  return static_cast<std::uint32_t>(load_word(words + half / 2) >> (half % 2 * 32));
#else
  return reinterpret_cast<const HalfWord*>(words)[half];
#endif
}

BLOOMTOOL_INLINE std::uint64_t bit_at(const std::uint64_t* words, std::uint64_t position) {
  return (load_word(words + (position >> 6)) >> (position & 63)) & 1;
}

// Not safe beside another writer. The load is always plain, so that ThreadSanitizer still reports one.
BLOOMTOOL_INLINE void set_bits(std::uint64_t* word, std::uint64_t mask) {
#ifdef BLOOMTOOL_ALL_ATOMIC
  __atomic_store_n(word, *word | mask, __ATOMIC_RELAXED);
#else
  *word |= mask;
#endif
}

BLOOMTOOL_INLINE void set_half_bits(std::uint64_t* words, std::size_t half, std::uint32_t mask) {
#ifdef BLOOMTOOL_ALL_ATOMIC
  set_bits(words + half / 2, std::uint64_t{mask} << (half % 2 * 32));
#else
  reinterpret_cast<HalfWord*>(words)[half] |= mask;
#endif
}

BLOOMTOOL_INLINE void set_bit(std::uint64_t* words, std::uint64_t position) {
  set_bits(words + (position >> 6), std::uint64_t{1} << (position & 63));
}

template <typename Vector>
BLOOMTOOL_INLINE void load_vector(const std::uint64_t* words, Vector& vector) {
#ifdef BLOOMTOOL_ALL_ATOMIC
  std::array<std::uint64_t, sizeof vector / 8> copy;
  for (std::size_t i = 0; i < copy.size(); ++i) copy[i] = load_word(words + i);
  words = copy.data();
#endif
  typedef long long Unaligned __attribute__((vector_size(sizeof vector), aligned(8), may_alias));
  vector = reinterpret_cast<Vector>(*reinterpret_cast<const Unaligned*>(words));
}

template <typename Vector>
BLOOMTOOL_INLINE void set_vector_bits(std::uint64_t* words, const Vector& mask) {
#ifdef BLOOMTOOL_ALL_ATOMIC
  for (std::size_t i = 0; i < sizeof mask / 8; ++i) set_bits(words + i, static_cast<std::uint64_t>(mask[i]));
#else
  typedef long long Unaligned __attribute__((vector_size(sizeof mask), aligned(8), may_alias));
  *reinterpret_cast<Unaligned*>(words) |= reinterpret_cast<Unaligned>(mask);
#endif
}

// Lookups and inserts of a single digest, in as few instructions as they can have.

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
  const auto in_shard = [&](std::uint64_t shard, auto place) {
    Word* own = words + shard * (ClassicProbes::kShardBits / 64);
    asm("" : "+r"(own));  // or GCC adds the two parts again for each probe
    std::uint64_t state = digest * probes.salt;
    return repeat(probes.count, [&] { return visit(own, place(state *= kProbeMultiplier)); });
  };
  // In all shards but the last, scaling a state is one shift.
  if (const std::uint32_t shard = probes.unclamped_shard_of(digest); shard < probes.last_shard) [[likely]]
    return in_shard(shard, [](std::uint64_t state) { return state >> (64 - ClassicProbes::kShardShift); });
  return in_shard(probes.last_shard, [size = probes.last_shard_bits](std::uint64_t state) {
    return ClassicProbes::scaled(state, size);
  });
}

// A few loads from the L3 cache cost less than a mispredicted branch, so it makes them all. With more probes
// or a larger filter it stops at the first clear bit.
BLOOMTOOL_INLINE bool classic_holds(const ClassicProbes& probes, const std::uint64_t* words,
                                    std::uint64_t digest) {
  std::uint64_t all = 1;
  const auto test = [&](const std::uint64_t* own, std::uint64_t bit) {
    return (all &= bit_at(own, bit)) != 0;
  };
  if (probes.count > 8 || probes.bits / 8 > 16 * kMiB) return for_each_probe(probes, words, digest, test);
  for_each_probe(probes, words, digest, [&](auto* own, std::uint64_t bit) { return test(own, bit) || true; });
  return all != 0;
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
