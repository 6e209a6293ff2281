#pragma once

// A filter's words as lookups read them while one thread sets bits. Bits are only ever set, so any mixture of
// older and newer words holds every key whose insert has returned, and no ordering is needed. These cost what
// plain loads and stores do.

#include <array>
#include <cstdint>

namespace bloomtool {

[[gnu::always_inline]] inline std::uint64_t load_word(const std::uint64_t* word) {
  return __atomic_load_n(word, __ATOMIC_RELAXED);
}

[[gnu::always_inline]] inline std::uint64_t bit_at(const std::uint64_t* words, std::uint64_t position) {
  return (load_word(words + (position >> 6)) >> (position & 63)) & 1;
}

// Not safe beside another writer. The load is plain, so that ThreadSanitizer still reports one.
[[gnu::always_inline]] inline void set_bits(std::uint64_t* word, std::uint64_t mask) {
  __atomic_store_n(word, *word | mask, __ATOMIC_RELAXED);
}

[[gnu::always_inline]] inline void set_bit(std::uint64_t* words, std::uint64_t position) {
  set_bits(words + (position >> 6), std::uint64_t{1} << (position & 63));
}

// C++ has no atomic vectors, but the CPU moves a vector as whole words. ThreadSanitizer is shown those words.
#if defined(__SANITIZE_THREAD__)
#define BLOOMTOOL_VECTORS_AS_WORDS
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define BLOOMTOOL_VECTORS_AS_WORDS
#endif
#endif

template <typename Vector>
[[gnu::always_inline]] inline void load_vector(const std::uint64_t* words, Vector& vector) {
#ifdef BLOOMTOOL_VECTORS_AS_WORDS
  std::array<std::uint64_t, sizeof vector / 8> copy;
  for (std::size_t i = 0; i < copy.size(); ++i) copy[i] = load_word(words + i);
  words = copy.data();
#endif
  typedef long long Unaligned __attribute__((vector_size(sizeof vector), aligned(8), may_alias));
  vector = *reinterpret_cast<const Unaligned*>(words);
}

template <typename Vector>
[[gnu::always_inline]] inline void set_vector_bits(std::uint64_t* words, const Vector& mask) {
#ifdef BLOOMTOOL_VECTORS_AS_WORDS
  for (std::size_t i = 0; i < sizeof mask / 8; ++i) set_bits(words + i, static_cast<std::uint64_t>(mask[i]));
#else
  typedef long long Unaligned __attribute__((vector_size(sizeof mask), aligned(8), may_alias));
  *reinterpret_cast<Unaligned*>(words) |= mask;
#endif
}

}  // namespace bloomtool
