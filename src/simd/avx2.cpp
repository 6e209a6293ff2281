#ifdef __x86_64__

#include "simd/avx2_lines.h"
#include "simd/generic.h"

namespace bloomtool::avx2 {
namespace {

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

[[gnu::flatten]] AVX2 std::size_t classic_sift(const ClassicProbes& probes, const std::uint64_t* words,
                                               std::uint32_t shard, std::span<std::uint64_t> digests,
                                               std::uint32_t* tags) {
  return generic::classic_sift(probes, words, shard, digests, tags);
}

[[gnu::flatten]] AVX2 void blocked_insert(const BlockedProbes& probes, std::uint64_t* words, Words digests) {
  if (probes.block_words < 8) return generic::blocked_insert(probes, words, digests);
  probes.lanes == BlockedProbes::kNarrowLanes
      ? generic::blocked_insert<set_line<true>>(probes, words, digests)
      : generic::blocked_insert<set_line<false>>(probes, words, digests);
}

[[gnu::flatten]] AVX2 std::size_t blocked_find(const BlockedProbes& probes, const std::uint64_t* words,
                                               Words digests, std::uint32_t* hits) {
  if (probes.block_words < 8) return generic::blocked_find(probes, words, digests, hits);
  return probes.lanes == BlockedProbes::kNarrowLanes
             ? generic::blocked_find<line_holds<true>>(probes, words, digests, hits)
             : generic::blocked_find<line_holds<false>>(probes, words, digests, hits);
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
                                                 avx2::classic_sift,
                                                 avx2::blocked_insert,
                                                 avx2::blocked_find};

#endif
