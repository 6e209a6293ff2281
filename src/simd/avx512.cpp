#ifdef __x86_64__

#include <immintrin.h>

#include "simd/generic.h"

#define AVX512 __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi2,bmi,bmi2,popcnt")))

namespace bloomtool::avx512 {
namespace {

using generic::kBatch;

AVX512 __m512i broadcast(std::uint64_t value) { return _mm512_set1_epi64(static_cast<long long>(value)); }

AVX512 __mmask8 first_lanes(std::size_t count) {
  return static_cast<__mmask8>(_bzhi_u32(0xff, static_cast<unsigned>(std::min<std::size_t>(count, 8))));
}

AVX512 TextSummary find_separators(std::string_view text, char delimiter, char newline,
                                   std::uint32_t* positions) {
  std::array<std::uint8_t, 64> counting;
  std::iota(counting.begin(), counting.end(), 0);
  const __m512i byte_numbers = _mm512_loadu_si512(counting.data());
  generic::Summariser summariser;
  std::uint32_t* out = positions;
  for (std::size_t offset = 0; offset < text.size(); offset += 64) {
    const std::uint64_t valid = generic::first_bits(text.size() - offset);
    const __m512i bytes = _mm512_maskz_loadu_epi8(valid, text.data() + offset);
    const std::uint64_t newlines = _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(newline));
    const std::uint64_t separators =
        _mm512_mask_cmpeq_epi8_mask(valid, bytes, _mm512_set1_epi8(delimiter)) | newlines;
    summariser.add(
        newlines, _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8('"')),
        _mm512_cmplt_epu8_mask(_mm512_sub_epi8(bytes, _mm512_set1_epi8('A')), _mm512_set1_epi8(26)),
        _mm512_movepi8_mask(bytes));
    __m512i packed = _mm512_maskz_compress_epi8(separators, byte_numbers);
    std::uint32_t* const end = out + std::popcount(separators);
    do {
      const __m512i sixteen = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(packed));
      _mm512_storeu_si512(out, _mm512_add_epi32(sixteen, _mm512_set1_epi32(static_cast<int>(offset))));
      packed = _mm512_alignr_epi32(packed, packed, 4);
      out += 16;
    } while (out < end);
    out = end;
  }
  return summariser.finish(out - positions);
}

AVX512 std::size_t count_byte(std::string_view text, char byte) {
  std::size_t total = 0;
  for (; text.size() >= 64; text.remove_prefix(64)) {
    total += _mm_popcnt_u64(_mm512_cmpeq_epi8_mask(_mm512_loadu_si512(text.data()), _mm512_set1_epi8(byte)));
  }
  return total + generic::count_byte(text, byte);
}

AVX512 std::uint64_t count_ones(Words words) { return generic::count_ones(words); }

AVX512 double accepted_patterns(Words words, unsigned lanes, unsigned lane_bits) {
  return generic::accepted_patterns(words, lanes, lane_bits);
}

// ClassicProbes for eight digests at once.
class EightProbes {
 public:
  AVX512 explicit EightProbes(const ClassicProbes& probes)
      : units_(broadcast(probes.units)),
        last_shard_(broadcast(probes.last_shard)),
        last_shard_bits_(broadcast(probes.last_shard_bits)) {}

  // `power` is kProbeMultiplier raised to the probe's number.
  AVX512 __m512i positions(__m512i digests, __m512i power) const {
    const __m512i picked = _mm512_srli_epi64(_mm512_mul_epu32(_mm512_srli_epi64(digests, 32), units_),
                                             ClassicProbes::kPickShift);
    const __m512i bits = _mm512_mask_mov_epi64(
        broadcast(ClassicProbes::kShardBits), _mm512_cmpge_epu64_mask(picked, last_shard_), last_shard_bits_);
    const __m512i start =
        _mm512_slli_epi64(_mm512_min_epu64(picked, last_shard_), ClassicProbes::kShardShift);
    const __m512i draws = _mm512_srli_epi64(_mm512_mullo_epi64(digests, power), 32);
    return _mm512_add_epi64(start, _mm512_srli_epi64(_mm512_mul_epu32(draws, bits), 32));
  }

  AVX512 void write_positions(const std::uint64_t* digests, std::size_t count, std::uint64_t power,
                              std::uint64_t* out) const {
    for (std::size_t i = 0; i < count; i += 8) {
      const __m512i eight = _mm512_maskz_loadu_epi64(first_lanes(count - i), digests + i);
      _mm512_storeu_si512(out + i, positions(eight, broadcast(power)));
    }
  }

 private:
  __m512i units_;
  __m512i last_shard_;
  __m512i last_shard_bits_;
};

AVX512 void classic_insert(const ClassicProbes& probes, std::uint64_t* words, Words digests) {
  const EightProbes eight(probes);
  alignas(kCacheLine) std::array<std::uint64_t, kBatch> positions;
  for (std::size_t start = 0; start < digests.size(); start += kBatch) {
    const std::size_t count = std::min(kBatch, digests.size() - start);
    std::uint64_t power = 1;
    for (std::uint32_t probe = 0; probe < probes.count; ++probe) {
      eight.write_positions(digests.data() + start, count, power *= kProbeMultiplier, positions.data());
      generic::set_bits(words, positions.data(), count);
    }
  }
}

// As generic::classic_find: one probe for the whole batch, then the next for the survivors.
AVX512 std::size_t classic_find(const ClassicProbes& probes, const std::uint64_t* words, Words digests,
                                std::uint32_t* hits) {
  const EightProbes eight(probes);
  alignas(kCacheLine) std::array<std::uint64_t, kBatch + 8> survivors;
  alignas(kCacheLine) std::array<std::uint64_t, kBatch> positions;
  std::size_t found = 0;
  for (std::size_t start = 0; start < digests.size(); start += kBatch) {
    std::size_t alive = std::min(kBatch, digests.size() - start);
    std::uint32_t* const indexes = hits + found;
    std::iota(indexes, indexes + alive, static_cast<std::uint32_t>(start));
    const std::uint64_t* source = digests.data() + start;
    std::uint64_t power = 1;
    for (std::uint32_t probe = 0; probe < probes.count && alive > 0; ++probe) {
      eight.write_positions(source, alive, power *= kProbeMultiplier, positions.data());
      if (probes.bits > generic::kCachedBits) generic::prefetch_bits(words, positions.data(), alive);
      std::size_t kept = 0;
      for (std::size_t i = 0; i < alive; i += 8) {
        const __mmask8 valid = first_lanes(alive - i);
        const __m512i at = _mm512_load_si512(positions.data() + i);
        const __m512i loaded = _mm512_i64gather_epi64(_mm512_srli_epi64(at, 6), words, 8);
        const __mmask8 set = _mm512_mask_test_epi64_mask(valid, _mm512_rorv_epi64(loaded, at), broadcast(1));
        _mm512_storeu_si512(survivors.data() + kept,
                            _mm512_maskz_compress_epi64(set, _mm512_maskz_loadu_epi64(valid, source + i)));
        _mm256_storeu_epi32(indexes + kept,
                            _mm256_maskz_compress_epi32(set, _mm256_loadu_epi32(indexes + i)));
        kept += static_cast<std::size_t>(std::popcount(set));
      }
      source = survivors.data();
      alive = kept;
    }
    found += alive;
  }
  return found;
}

AVX512 __m512i line_mask(bool narrow, std::uint64_t pattern) {
  if (narrow) {
    const __m512i salted =
        _mm512_mullo_epi32(broadcast(pattern), _mm512_loadu_si512(BlockedProbes::kSalts.data()));
    return _mm512_sllv_epi32(_mm512_set1_epi32(1), _mm512_srli_epi32(salted, 27));
  }
  const __m512i shifts = _mm512_add_epi64(broadcast(BlockedProbes::kFirstShift),
                                          _mm512_setr_epi64(0, 6, 12, 18, 24, 30, 36, 42));
  // A rotation ignores all but the low six bits of its count.
  return _mm512_rolv_epi64(broadcast(1), _mm512_srlv_epi64(broadcast(pattern), shifts));
}

[[gnu::flatten]] AVX512 void blocked_insert(const BlockedProbes& probes, std::uint64_t* words,
                                            Words digests) {
  if (probes.block_words < 8) return generic::blocked_insert(probes, words, digests);
  const bool narrow = probes.lanes == BlockedProbes::kNarrowLanes;
  const auto set = [=](std::uint64_t first, std::uint64_t pattern, std::size_t) AVX512 {
    _mm512_storeu_si512(words + first,
                        _mm512_or_si512(_mm512_loadu_si512(words + first), line_mask(narrow, pattern)));
  };
  generic::for_each_block(probes, words, digests, set);
}

[[gnu::flatten]] AVX512 std::size_t blocked_find(const BlockedProbes& probes, const std::uint64_t* words,
                                                 Words digests, std::uint32_t* hits) {
  if (probes.block_words < 8) return generic::blocked_find(probes, words, digests, hits);
  const bool narrow = probes.lanes == BlockedProbes::kNarrowLanes;
  std::size_t found = 0;
  const auto test = [&](std::uint64_t first, std::uint64_t pattern, std::size_t index) AVX512 {
    const __m512i missing =
        _mm512_andnot_si512(_mm512_loadu_si512(words + first), line_mask(narrow, pattern));
    hits[found] = static_cast<std::uint32_t>(index);
    found += static_cast<std::size_t>(_mm512_test_epi64_mask(missing, missing) == 0);
  };
  generic::for_each_block(probes, words, digests, test);
  return found;
}

}  // namespace
}  // namespace bloomtool::avx512

const bloomtool::Kernels bloomtool::kAvx512Kernels{"avx512",
                                                   avx512::find_separators,
                                                   avx512::count_byte,
                                                   avx512::count_ones,
                                                   avx512::accepted_patterns,
                                                   avx512::classic_insert,
                                                   avx512::classic_find,
                                                   avx512::blocked_insert,
                                                   avx512::blocked_find};

#endif
