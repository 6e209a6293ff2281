#ifdef __x86_64__

#include <immintrin.h>

#include "simd/generic.h"

#define AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))

namespace bloomtool::avx2 {
namespace {

// 64 bytes: a stretch of text, a filter block or a block's mask.
struct Line {
  __m256i low;
  __m256i high;
};

AVX2 Line load_line(const void* from) {
  const auto* halves = static_cast<const __m256i*>(from);
  return {_mm256_loadu_si256(halves), _mm256_loadu_si256(halves + 1)};
}

AVX2 std::uint64_t top_bits(__m256i low, __m256i high) {
  return static_cast<std::uint32_t>(_mm256_movemask_epi8(low)) |
         (std::uint64_t{static_cast<std::uint32_t>(_mm256_movemask_epi8(high))} << 32);
}

AVX2 std::uint64_t equal_to(const Line& line, char byte) {
  const __m256i wanted = _mm256_set1_epi8(byte);
  return top_bits(_mm256_cmpeq_epi8(line.low, wanted), _mm256_cmpeq_epi8(line.high, wanted));
}

// Moves 'A' to the lowest signed byte, so that one comparison tests the range.
AVX2 __m256i upper_case(__m256i bytes) {
  return _mm256_cmpgt_epi8(_mm256_set1_epi8(-128 + 26), _mm256_add_epi8(bytes, _mm256_set1_epi8(128 - 'A')));
}

AVX2 TextSummary find_separators(std::string_view text, char delimiter, char newline,
                                 std::uint32_t* positions) {
  generic::Summariser summariser;
  std::uint32_t* out = positions;
  for (std::size_t offset = 0; offset < text.size(); offset += 64) {
    const std::uint64_t valid = generic::first_bits(text.size() - offset);
    const Line line = load_line(text.data() + offset);
    const std::uint64_t newlines = equal_to(line, newline) & valid;
    summariser.add(newlines, equal_to(line, '"') & valid,
                   top_bits(upper_case(line.low), upper_case(line.high)) & valid,
                   top_bits(line.low, line.high) & valid);
    out = generic::write_positions((equal_to(line, delimiter) & valid) | newlines, offset, out);
  }
  return summariser.finish(out - positions);
}

AVX2 std::size_t count_byte(std::string_view text, char byte) { return generic::count_byte(text, byte); }

AVX2 std::uint64_t count_ones(Words words) { return generic::count_ones(words); }

AVX2 double accepted_patterns(Words words, unsigned lanes, unsigned lane_bits) {
  return generic::accepted_patterns(words, lanes, lane_bits);
}

// AVX2 has neither a 64-bit multiply nor a compress, so the classic layout gains only BMI2's shifts.
AVX2 void classic_insert(const ClassicProbes& probes, std::uint64_t* words, Words digests) {
  generic::classic_insert(probes, words, digests);
}

AVX2 std::size_t classic_find(const ClassicProbes& probes, const std::uint64_t* words, Words digests,
                              std::uint32_t* hits) {
  return generic::classic_find(probes, words, digests, hits);
}

AVX2 __m256i wide_bits(__m256i pattern, int first_lane) {
  const int shift = static_cast<int>(BlockedProbes::kFirstShift) + 6 * first_lane;
  const __m256i numbers =
      _mm256_srlv_epi64(pattern, _mm256_setr_epi64x(shift, shift + 6, shift + 12, shift + 18));
  return _mm256_sllv_epi64(_mm256_set1_epi64x(1), _mm256_and_si256(numbers, _mm256_set1_epi64x(63)));
}

AVX2 __m256i narrow_bits(__m256i pattern, __m256i salts) {
  return _mm256_sllv_epi32(_mm256_set1_epi32(1), _mm256_srli_epi32(_mm256_mullo_epi32(pattern, salts), 27));
}

AVX2 Line line_mask(bool narrow, std::uint64_t pattern) {
  const __m256i spread = _mm256_set1_epi64x(static_cast<long long>(pattern));
  if (!narrow) return {wide_bits(spread, 0), wide_bits(spread, 4)};
  const Line salts = load_line(BlockedProbes::kSalts.data());
  return {narrow_bits(spread, salts.low), narrow_bits(spread, salts.high)};
}

[[gnu::flatten]] AVX2 void blocked_insert(const BlockedProbes& probes, std::uint64_t* words, Words digests) {
  if (probes.block_words < 8) return generic::blocked_insert(probes, words, digests);
  const bool narrow = probes.lanes == BlockedProbes::kNarrowLanes;
  generic::for_each_block(probes, words, digests,
                          [=](std::uint64_t first, std::uint64_t pattern, std::size_t) AVX2 {
                            const Line mask = line_mask(narrow, pattern);
                            const Line block = load_line(words + first);
                            auto* halves = reinterpret_cast<__m256i*>(words + first);
                            _mm256_storeu_si256(halves, _mm256_or_si256(block.low, mask.low));
                            _mm256_storeu_si256(halves + 1, _mm256_or_si256(block.high, mask.high));
                          });
}

[[gnu::flatten]] AVX2 std::size_t blocked_find(const BlockedProbes& probes, const std::uint64_t* words,
                                               Words digests, std::uint32_t* hits) {
  if (probes.block_words < 8) return generic::blocked_find(probes, words, digests, hits);
  const bool narrow = probes.lanes == BlockedProbes::kNarrowLanes;
  std::size_t found = 0;
  const auto test = [&](std::uint64_t first, std::uint64_t pattern, std::size_t index) AVX2 {
    const Line mask = line_mask(narrow, pattern);
    const Line block = load_line(words + first);
    const __m256i missing =
        _mm256_or_si256(_mm256_andnot_si256(block.low, mask.low), _mm256_andnot_si256(block.high, mask.high));
    hits[found] = static_cast<std::uint32_t>(index);
    found += static_cast<std::size_t>(_mm256_testz_si256(missing, missing));
  };
  generic::for_each_block(probes, words, digests, test);
  return found;
}

}  // namespace
}  // namespace bloomtool::avx2

const bloomtool::Kernels bloomtool::kAvx2Kernels{"avx2",
                                                 avx2::find_separators,
                                                 avx2::count_byte,
                                                 avx2::count_ones,
                                                 avx2::accepted_patterns,
                                                 avx2::classic_insert,
                                                 avx2::classic_find,
                                                 avx2::blocked_insert,
                                                 avx2::blocked_find};

#endif
