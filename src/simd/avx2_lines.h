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

AVX2 inline __m256i broadcast(std::uint64_t value) {
  return _mm256_set1_epi64x(static_cast<long long>(value));
}

AVX2 inline Line load_line(const void* from) {
  const auto* halves = static_cast<const __m256i*>(from);
  return {_mm256_loadu_si256(halves), _mm256_loadu_si256(halves + 1)};
}

// Eight half words. The gather instruction is slower than these loads, on some CPUs many times.
AVX2 inline __m256i gather_halves(const std::uint64_t* words, const std::uint32_t* halves) {
  const auto two = [&](std::size_t i) AVX2 {
    const auto places = load<std::uint64_t>(halves + i);
    return _mm_insert_epi32(_mm_cvtsi32_si128(static_cast<int>(load_half(words, places & UINT32_MAX))),
                            static_cast<int>(load_half(words, places >> 32)), 1);
  };
  const auto four = [&](std::size_t i) AVX2 { return _mm_unpacklo_epi64(two(i), two(i + 2)); };
  return _mm256_set_m128i(four(4), four(0));
}

// The number of the bit that a pattern picks in each lane.
template <bool Narrow>
AVX2 inline Line bit_numbers(std::uint64_t pattern) {
  const __m256i spread = broadcast(pattern);
  if (Narrow) {
    const Line salts = load_line(BlockedProbes::kSalts.data());
    return {_mm256_srli_epi32(_mm256_mullo_epi32(spread, salts.low), 27),
            _mm256_srli_epi32(_mm256_mullo_epi32(spread, salts.high), 27)};
  }
  const Line shifts = load_line(BlockedProbes::kShifts.data());
  return {_mm256_srlv_epi64(spread, shifts.low) & broadcast(63),
          _mm256_srlv_epi64(spread, shifts.high) & broadcast(63)};
}

struct LineSteps {
  template <bool Narrow>
  static AVX2 void set(std::uint64_t* line, std::uint64_t pattern) {
    const Line numbers = bit_numbers<Narrow>(pattern);
    const __m256i ones = Narrow ? _mm256_set1_epi32(1) : broadcast(1);
    set_vector_bits(line,
                    Narrow ? _mm256_sllv_epi32(ones, numbers.low) : _mm256_sllv_epi64(ones, numbers.low));
    set_vector_bits(line + 4,
                    Narrow ? _mm256_sllv_epi32(ones, numbers.high) : _mm256_sllv_epi64(ones, numbers.high));
  }

  template <bool Narrow>
  static AVX2 bool holds(const std::uint64_t* line, std::uint64_t pattern) {
    const Line numbers = bit_numbers<Narrow>(pattern);
    Line block;
    load_vector(line, block.low);
    load_vector(line + 4, block.high);
    const __m256i picked =
        Narrow ? _mm256_srlv_epi32(block.low, numbers.low) & _mm256_srlv_epi32(block.high, numbers.high)
               : _mm256_srlv_epi64(block.low, numbers.low) & _mm256_srlv_epi64(block.high, numbers.high);
    return _mm256_testc_si256(picked, Narrow ? _mm256_set1_epi32(1) : broadcast(1)) != 0;
  }
};

}  // namespace bloomtool::avx2
