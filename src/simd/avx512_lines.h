#pragma once

// The blocked layout's whole cache lines in AVX-512.

#include <immintrin.h>

#include "simd/probes.h"
#include "simd/shared_words.h"

#define AVX512 __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi2,avx2,bmi,bmi2,popcnt")))

// GCC 12 raises this falsely inside its own intrinsics.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"

namespace bloomtool::avx512 {

AVX512 inline __m512i broadcast(std::uint64_t value) {
  return _mm512_set1_epi64(static_cast<long long>(value));
}

// The number of the bit that a pattern picks in each lane. It is used as a rotation, which ignores the higher
// bits.
template <bool Narrow>
AVX512 inline __m512i bit_numbers(std::uint64_t pattern) {
  if (!Narrow)
    return _mm512_srlv_epi64(broadcast(pattern), _mm512_loadu_si512(BlockedProbes::kShifts.data()));
  return _mm512_srli_epi32(
      _mm512_mullo_epi32(broadcast(pattern), _mm512_loadu_si512(BlockedProbes::kSalts.data())), 27);
}

template <bool Narrow>
AVX512 inline __m512i line_mask(std::uint64_t pattern) {
  const __m512i numbers = bit_numbers<Narrow>(pattern);
  return Narrow ? _mm512_rolv_epi32(_mm512_set1_epi32(1), numbers) : _mm512_rolv_epi64(broadcast(1), numbers);
}

template <bool Narrow>
AVX512 inline bool line_holds(const BlockedProbes& probes, const std::uint64_t* words, std::uint64_t digest) {
  __m512i line;
  load_vector(words + probes.first_word_of_line(digest), line);
  const __m512i mask = line_mask<Narrow>(BlockedProbes::pattern(digest));
  return (Narrow ? _mm512_testn_epi32_mask(mask, line) : _mm512_testn_epi64_mask(mask, line)) == 0;
}

template <bool Narrow>
AVX512 inline void set_line(const BlockedProbes& probes, std::uint64_t* words, std::uint64_t digest) {
  set_vector_bits(words + probes.first_word_of_line(digest),
                  line_mask<Narrow>(BlockedProbes::pattern(digest)));
}

}  // namespace bloomtool::avx512

#pragma GCC diagnostic pop
