#pragma once

// Whole cache lines in AVX2: of text, and of the blocked layout.

#include <immintrin.h>

#include "simd/probes.h"
#include "simd/shared_words.h"

#define AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))

namespace bloomtool::avx2 {

// 64 bytes: a stretch of text, a filter block or a block's mask.
struct Line {
  __m256i low;
  __m256i high;
};

AVX2 inline Line load_line(const void* from) {
  const auto* halves = static_cast<const __m256i*>(from);
  return {_mm256_loadu_si256(halves), _mm256_loadu_si256(halves + 1)};
}

AVX2 inline __m256i wide_bits(__m256i pattern, int first_lane) {
  const int shift = static_cast<int>(BlockedProbes::kFirstShift) + 6 * first_lane;
  const __m256i numbers =
      _mm256_srlv_epi64(pattern, _mm256_setr_epi64x(shift, shift + 6, shift + 12, shift + 18));
  return _mm256_sllv_epi64(_mm256_set1_epi64x(1), _mm256_and_si256(numbers, _mm256_set1_epi64x(63)));
}

AVX2 inline __m256i narrow_bits(__m256i pattern, __m256i salts) {
  return _mm256_sllv_epi32(_mm256_set1_epi32(1), _mm256_srli_epi32(_mm256_mullo_epi32(pattern, salts), 27));
}

template <bool Narrow>
AVX2 inline Line line_mask(std::uint64_t digest) {
  const __m256i spread = _mm256_set1_epi64x(static_cast<long long>(BlockedProbes::pattern(digest)));
  if (!Narrow) return {wide_bits(spread, 0), wide_bits(spread, 4)};
  const Line salts = load_line(BlockedProbes::kSalts.data());
  return {narrow_bits(spread, salts.low), narrow_bits(spread, salts.high)};
}

template <bool Narrow>
AVX2 inline void set_line(const BlockedProbes& probes, std::uint64_t* words, std::uint64_t digest) {
  const Line mask = line_mask<Narrow>(digest);
  words += probes.first_word_of_line(digest);
  set_vector_bits(words, mask.low);
  set_vector_bits(words + 4, mask.high);
}

template <bool Narrow>
AVX2 inline bool line_holds(const BlockedProbes& probes, const std::uint64_t* words, std::uint64_t digest) {
  const Line mask = line_mask<Narrow>(digest);
  words += probes.first_word_of_line(digest);
  Line block;
  load_vector(words, block.low);
  load_vector(words + 4, block.high);
  const __m256i missing =
      _mm256_or_si256(_mm256_andnot_si256(block.low, mask.low), _mm256_andnot_si256(block.high, mask.high));
  return _mm256_testz_si256(missing, missing) != 0;
}

}  // namespace bloomtool::avx2
