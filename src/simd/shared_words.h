#pragma once

// A filter's words as lookups read them while one thread sets bits. Bits are only ever set, so any mixture of
// older and newer words holds every key whose insert has returned, and no ordering is needed. These cost what
// plain loads and stores do.

#include <array>
#include <cstdint>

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

[[gnu::always_inline]] inline std::uint64_t load_word(const std::uint64_t* word) {
  return __atomic_load_n(word, __ATOMIC_RELAXED);
}

[[gnu::always_inline]] inline std::uint32_t load_half(const std::uint64_t* words, std::size_t half) {
#ifdef BLOOMTOOL_ALL_ATOMIC
  return static_cast<std::uint32_t>(load_word(words + half / 2) >> (half % 2 * 32));
#else
  return reinterpret_cast<const HalfWord*>(words)[half];
#endif
}

[[gnu::always_inline]] inline std::uint64_t bit_at(const std::uint64_t* words, std::uint64_t position) {
  return (load_word(words + (position >> 6)) >> (position & 63)) & 1;
}

// Not safe beside another writer. The load is always plain, so that ThreadSanitizer still reports one.
[[gnu::always_inline]] inline void set_bits(std::uint64_t* word, std::uint64_t mask) {
#ifdef BLOOMTOOL_ALL_ATOMIC
  __atomic_store_n(word, *word | mask, __ATOMIC_RELAXED);
#else
  *word |= mask;
#endif
}

[[gnu::always_inline]] inline void set_half_bits(std::uint64_t* words, std::size_t half, std::uint32_t mask) {
#ifdef BLOOMTOOL_ALL_ATOMIC
  set_bits(words + half / 2, std::uint64_t{mask} << (half % 2 * 32));
#else
  reinterpret_cast<HalfWord*>(words)[half] |= mask;
#endif
}

[[gnu::always_inline]] inline void set_bit(std::uint64_t* words, std::uint64_t position) {
  set_bits(words + (position >> 6), std::uint64_t{1} << (position & 63));
}

template <typename Vector>
[[gnu::always_inline]] inline void load_vector(const std::uint64_t* words, Vector& vector) {
#ifdef BLOOMTOOL_ALL_ATOMIC
  std::array<std::uint64_t, sizeof vector / 8> copy;
  for (std::size_t i = 0; i < copy.size(); ++i) copy[i] = load_word(words + i);
  words = copy.data();
#endif
  typedef long long Unaligned __attribute__((vector_size(sizeof vector), aligned(8), may_alias));
  vector = reinterpret_cast<Vector>(*reinterpret_cast<const Unaligned*>(words));
}

template <typename Vector>
[[gnu::always_inline]] inline void set_vector_bits(std::uint64_t* words, const Vector& mask) {
#ifdef BLOOMTOOL_ALL_ATOMIC
  for (std::size_t i = 0; i < sizeof mask / 8; ++i) set_bits(words + i, static_cast<std::uint64_t>(mask[i]));
#else
  typedef long long Unaligned __attribute__((vector_size(sizeof mask), aligned(8), may_alias));
  *reinterpret_cast<Unaligned*>(words) |= reinterpret_cast<Unaligned>(mask);
#endif
}

}  // namespace bloomtool
