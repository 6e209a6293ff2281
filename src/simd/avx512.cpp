#ifdef __x86_64__

#include "simd/avx512_lines.h"
#include "simd/generic.h"

namespace bloomtool::avx512 {
namespace {

using generic::kBatch;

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

template <typename T, std::size_t Count = kBatch>
struct alignas(kCacheLine) Lanes : std::array<T, Count> {};

// Calls step(place, eight values) for all of `values`, padding the last eight with zeros.
template <typename Step>
[[gnu::always_inline]] AVX512 inline void for_each_eight(Words values, Step step) {
  std::size_t i = 0;
  for (; i + 8 <= values.size(); i += 8) step(i, _mm512_loadu_si512(&values[i]));
  if (i < values.size()) step(i, _mm512_maskz_loadu_epi64(first_lanes(values.size() - i), &values[i]));
}

// Keeps the compiler from turning eight plain loads into a gather, which is slower, or from moving them.
inline std::uint64_t in_register(std::uint64_t value) {
  asm volatile("" : "+r"(value));
  return value;
}

// ClassicProbes::position for eight digests. `power` is what their states are multiplied by for this probe.
AVX512 inline __m512i eight_positions(const ClassicProbes& probes, __m512i digests, std::uint64_t power) {
  const __m512i last_shard = broadcast(probes.last_shard);
  const __m512i picked = _mm512_srli_epi64(
      _mm512_mul_epu32(_mm512_srli_epi64(digests, 32), broadcast(probes.units)), ClassicProbes::kPickShift);
  const __m512i bits =
      _mm512_mask_mov_epi64(broadcast(ClassicProbes::kShardBits), _mm512_cmpge_epu64_mask(picked, last_shard),
                            broadcast(probes.last_shard_bits));
  const __m512i start = _mm512_slli_epi64(_mm512_min_epu64(picked, last_shard), ClassicProbes::kShardShift);
  const __m512i draws = _mm512_srli_epi64(_mm512_mullo_epi64(digests, broadcast(power)), 32);
  return _mm512_add_epi64(start, _mm512_srli_epi64(_mm512_mul_epu32(draws, bits), 32));
}

AVX512 void classic_insert(const ClassicProbes& given, std::uint64_t* words, Words digests) {
  const ClassicProbes probes = given;
  Lanes<std::uint64_t> positions;
  for (std::size_t start = 0; start < digests.size(); start += kBatch) {
    const Words batch = digests.subspan(start, std::min(kBatch, digests.size() - start));
    std::uint64_t power = probes.salt;
    for (std::uint32_t probe = 0; probe < probes.count; ++probe) {
      power *= kProbeMultiplier;
      for_each_eight(batch, [&](std::size_t i, __m512i eight) AVX512 {
        _mm512_store_si512(&positions[i], eight_positions(probes, eight, power));
      });
#pragma GCC unroll 8
      for (std::size_t i = 0; i < batch.size(); ++i) set_bit(words, positions[i]);
    }
  }
}

// Tests one probe of each digest into a bit of `passed`, and returns how many passed. Each step is a loop of
// its own, so that no load from the filter waits for another.
AVX512 inline std::size_t test_probe(const ClassicProbes& probes, const std::uint64_t* words, Words digests,
                                     std::uint64_t power, std::uint8_t* passed) {
  Lanes<std::uint64_t> positions;
  Lanes<std::uint64_t> loaded;
  for_each_eight(digests, [&](std::size_t i, __m512i eight) AVX512 {
    const __m512i at = eight_positions(probes, eight, power);
    _mm512_store_si512(&positions[i], at);
    _mm512_store_si512(&loaded[i], _mm512_srli_epi64(at, 6));
  });
  for (std::size_t i = 0; i < digests.size(); i += 8) {
#pragma GCC unroll 8
    for (std::size_t lane = 0; lane < 8; ++lane)
      loaded[i + lane] = in_register(load_word(words + loaded[i + lane]));
  }
  std::size_t count = 0;
  for (std::size_t i = 0; i < digests.size(); i += 8) {
    const __m512i bits = _mm512_rorv_epi64(_mm512_load_si512(&loaded[i]), _mm512_load_si512(&positions[i]));
    passed[i / 8] = _mm512_mask_test_epi64_mask(first_lanes(digests.size() - i), bits, broadcast(1));
    count += static_cast<std::size_t>(std::popcount(passed[i / 8]));
  }

  return count;
}

// As generic::classic_find: one probe for the whole batch, then the next for the survivors.
AVX512 std::size_t classic_find(const ClassicProbes& given, const std::uint64_t* words, Words digests,
                                std::uint32_t* hits) {
  const ClassicProbes probes = given;
  Lanes<std::uint64_t, kBatch + 8> survivors;
  std::array<std::uint8_t, kBatch / 8> passed;
  std::size_t found = 0;
  for (std::size_t start = 0; start < digests.size(); start += kBatch) {
    Words alive = digests.subspan(start, std::min(kBatch, digests.size() - start));
    std::uint32_t* const indexes = hits + found;
    std::iota(indexes, indexes + alive.size(), static_cast<std::uint32_t>(start));
    std::uint64_t power = probes.salt;
    for (std::uint32_t probe = 0; probe < probes.count && !alive.empty(); ++probe) {
      if (test_probe(probes, words, alive, power *= kProbeMultiplier, passed.data()) == alive.size())
        continue;
      std::size_t kept = 0;
      for_each_eight(alive, [&](std::size_t i, __m512i eight) AVX512 {
        const __mmask8 keep = passed[i / 8];
        _mm512_storeu_si512(&survivors[kept], _mm512_maskz_compress_epi64(keep, eight));
        _mm256_storeu_epi32(indexes + kept,
                            _mm256_maskz_compress_epi32(keep, _mm256_loadu_epi32(indexes + i)));
        kept += static_cast<std::size_t>(std::popcount(keep));
      });
      alive = {survivors.data(), kept};
    }
    found += alive.size();
  }
  return found;
}

// In a large filter, prefetches the blocks of eight digests that come later. It must be inlined: GCC drops a
// call to a function that does nothing else.
[[gnu::always_inline]] AVX512 inline void prefetch_lines(const BlockedProbes& probes,
                                                         const std::uint64_t* words, Words digests,
                                                         std::size_t now) {
  if (probes.blocks * 512 <= generic::kCachedBits || now + generic::kPrefetchDistance + 8 > digests.size())
    return;
#pragma GCC unroll 8
  for (std::size_t i = 0; i < 8; ++i) {
    __builtin_prefetch(words + probes.first_word_of_line(digests[now + generic::kPrefetchDistance + i]));
  }
}

template <bool Narrow>
AVX512 void insert_lines(const BlockedProbes probes, std::uint64_t* words, Words digests) {
  std::size_t done = 0;
  for (; done + 8 <= digests.size(); done += 8) {
    prefetch_lines(probes, words, digests, done);
    // With all eight digests loaded before the first store, no load waits to rule out an overlap.
    std::array<std::uint64_t, 8> eight;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < 8; ++i) eight[i] = in_register(digests[done + i]);
#pragma GCC unroll 8
    for (const std::uint64_t digest : eight) set_line<Narrow>(probes, words, digest);
  }
  generic::blocked_insert(probes, words, digests.subspan(done));
}

// Bit 8j + i is lane j's answer for digest i, or that of the pair of narrow lanes there.
template <bool Narrow>
AVX512 inline std::uint64_t test_eight_lines(const BlockedProbes& probes, const std::uint64_t* words,
                                             const std::uint64_t* digests) {
  __m512i answers = _mm512_setzero_si512();
#pragma GCC unroll 8
  for (std::size_t i = 0; i < 8; ++i) {
    const std::uint64_t digest = in_register(digests[i]);
    __m512i block;
    load_vector(words + probes.first_word_of_line(digest), block);
    const __m512i numbers = bit_numbers<Narrow>(digest);
    const __m512i bits = Narrow ? _mm512_rorv_epi32(block, numbers) : _mm512_rorv_epi64(block, numbers);
    answers =
        _mm512_shrdi_epi64(answers, Narrow ? _mm512_and_si512(bits, _mm512_srli_epi64(bits, 32)) : bits, 8);
  }
  return _mm512_test_epi8_mask(answers, _mm512_set1_epi8(1));
}

template <bool Narrow>
AVX512 std::size_t find_lines(const BlockedProbes probes, const std::uint64_t* words, Words digests,
                              std::uint32_t* hits) {
  const std::size_t whole = digests.size() / 64 * 64;
  __m512i indexes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  Lanes<std::uint64_t, kBatch / 8> answers;
  std::size_t found = 0;
  for (std::size_t start = 0; start < whole; start += kBatch) {
    const std::size_t eights = std::min(kBatch, whole - start) / 8;
    for (std::size_t i = 0; i < eights; ++i) {
      prefetch_lines(probes, words, digests, start + 8 * i);
      answers[i] = test_eight_lines<Narrow>(probes, words, &digests[start + 8 * i]);
    }
    for (std::size_t i = 0; i < eights; i += 8) {
      __m512i all_lanes = _mm512_load_si512(&answers[i]);
      all_lanes = _mm512_and_si512(all_lanes, _mm512_srli_epi64(all_lanes, 32));
      all_lanes = _mm512_and_si512(all_lanes, _mm512_srli_epi64(all_lanes, 16));
      all_lanes = _mm512_and_si512(all_lanes, _mm512_srli_epi64(all_lanes, 8));
      const auto passed = static_cast<std::uint64_t>(_mm_cvtsi128_si64(_mm512_cvtepi64_epi8(all_lanes)));
      for (unsigned shift = 0; shift < 64; shift += 16) {
        const auto sixteen = static_cast<__mmask16>(passed >> shift);
        _mm512_storeu_si512(hits + found, _mm512_maskz_compress_epi32(sixteen, indexes));
        found += static_cast<std::size_t>(std::popcount(sixteen));
        indexes = _mm512_add_epi32(indexes, _mm512_set1_epi32(16));
      }
    }
  }
  const std::size_t last = generic::blocked_find(probes, words, digests.subspan(whole), hits + found);
  for (std::size_t i = found; i < found + last; ++i) hits[i] += static_cast<std::uint32_t>(whole);
  return found + last;
}

AVX512 void blocked_insert(const BlockedProbes& probes, std::uint64_t* words, Words digests) {
  if (probes.block_words < 8) return generic::blocked_insert(probes, words, digests);
  probes.lanes == BlockedProbes::kNarrowLanes ? insert_lines<true>(probes, words, digests)
                                              : insert_lines<false>(probes, words, digests);
}

AVX512 std::size_t blocked_find(const BlockedProbes& probes, const std::uint64_t* words, Words digests,
                                std::uint32_t* hits) {
  if (probes.block_words < 8) return generic::blocked_find(probes, words, digests, hits);
  return probes.lanes == BlockedProbes::kNarrowLanes ? find_lines<true>(probes, words, digests, hits)
                                                     : find_lines<false>(probes, words, digests, hits);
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
                                                   nullptr,
                                                   avx512::blocked_insert,
                                                   avx512::blocked_find};

#endif
