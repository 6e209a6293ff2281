#ifdef __x86_64__

#include "simd/avx2_lines.h"
#include "simd/kernel_table.h"

namespace bloomtool::avx2 {
namespace {

using loops::ClassicBatch;

AVX2 __m256i load_lanes(const void* from) { return _mm256_loadu_si256(static_cast<const __m256i*>(from)); }
AVX2 void store_lanes(void* to, __m256i lanes) { _mm256_storeu_si256(static_cast<__m256i*>(to), lanes); }
AVX2 __m256i broadcast_half(std::uint64_t value) { return _mm256_set1_epi32(static_cast<int>(value)); }

// In each 128 bits: a's even lanes and then b's, or their odd ones.
template <bool Odd>
AVX2 __m256i every_other(__m256i a, __m256i b) {
  return _mm256_castps_si256(
      _mm256_shuffle_ps(_mm256_castsi256_ps(a), _mm256_castsi256_ps(b), Odd ? 0xdd : 0x88));
}

AVX2 std::uint32_t lane_signs(__m256i lanes) {
  return static_cast<std::uint32_t>(_mm256_movemask_ps(_mm256_castsi256_ps(lanes)));
}

AVX2 __m256i ones_of(std::uint8_t byte) {
  return _mm256_cvtepu8_epi32(_mm_loadu_si64(&loops::kOnesOf[byte]));
}

AVX2 std::uint32_t* write_positions(std::uint64_t mask, std::size_t offset, std::uint32_t* out) {
  if (std::popcount(mask) <= 4) return loops::write_positions(mask, offset, out);
#pragma GCC unroll 8
  for (unsigned shift = 0; shift < 64; shift += 8) {
    const auto byte = static_cast<std::uint8_t>(mask >> shift);
    store_lanes(out, _mm256_add_epi32(broadcast_half(offset + shift), ones_of(byte)));
    out += std::popcount(byte);
  }
  return out;
}

struct TextSteps {
  static AVX2 std::uint64_t top_bits(__m256i low, __m256i high) {
    return static_cast<std::uint32_t>(_mm256_movemask_epi8(low)) |
           (std::uint64_t{static_cast<std::uint32_t>(_mm256_movemask_epi8(high))} << 32);
  }

  // Moves 'A' to the lowest signed byte, so that one comparison tests the range.
  static AVX2 __m256i upper_case(__m256i bytes) {
    return _mm256_cmpgt_epi8(_mm256_set1_epi8(-128 + 26),
                             _mm256_add_epi8(bytes, _mm256_set1_epi8(128 - 'A')));
  }

  static AVX2 bool has_top_bit(__m256i low, __m256i high, std::uint64_t valid) {
    return valid == UINT64_MAX ? _mm256_movemask_epi8(low | high) != 0 : (top_bits(low, high) & valid) != 0;
  }

  static AVX2 std::uint64_t equal_to(const char* bytes, char byte) {
    const Line line = load_line(bytes);
    const __m256i wanted = _mm256_set1_epi8(byte);
    return top_bits(_mm256_cmpeq_epi8(line.low, wanted), _mm256_cmpeq_epi8(line.high, wanted));
  }

  static AVX2 bool has_upper_case(const char* bytes, std::uint64_t valid) {
    const Line line = load_line(bytes);
    return has_top_bit(upper_case(line.low), upper_case(line.high), valid);
  }

  static AVX2 bool has_odd_bytes(const char* bytes, std::uint64_t valid) {
    const Line line = load_line(bytes);
    const __m256i one = _mm256_set1_epi8(1);
    return has_top_bit(_mm256_cmpgt_epi8(one, line.low), _mm256_cmpgt_epi8(one, line.high), valid);
  }

  static constexpr auto write = write_positions;
};

struct ClassicSteps {
  static constexpr std::size_t kLanes = 8;

  static AVX2 __m256i odd_lanes(__m256i lanes) { return _mm256_shuffle_epi32(lanes, 0xf5); }

  static AVX2 __m256i multiply_high(__m256i a, __m256i b, __m256i odd_of_b) {
    return _mm256_blend_epi32(odd_lanes(_mm256_mul_epu32(a, b)), _mm256_mul_epu32(odd_lanes(a), odd_of_b),
                              0xaa);
  }

  static AVX2 void split(const ClassicProbes& probes, const std::uint64_t* digests, ClassicBatch& batch,
                         std::size_t at) {
    const auto* const pairs = reinterpret_cast<const __m128i*>(digests);
    const __m256i a = _mm256_loadu2_m128i(pairs + 2, pairs);
    const __m256i b = _mm256_loadu2_m128i(pairs + 3, pairs + 1);
    const __m256i high = every_other<true>(a, b);
    const __m256i units = broadcast_half(probes.units);
    const __m256i last = broadcast_half(probes.last_shard);
    const __m256i shard = _mm256_min_epu32(
        _mm256_srli_epi32(multiply_high(high, units, units), ClassicProbes::kPickShift - 32), last);
    store_lanes(&batch.low[at], every_other<false>(a, b));
    store_lanes(&batch.high[at], high);
    const __m256i index = broadcast_half(at) | load_lanes(ClassicBatch::kCounting.data());
    store_lanes(&batch.tag[at], _mm256_slli_epi32(shard, ClassicBatch::kShardHalvesShift) | index);
  }

  static AVX2 void place(const ClassicProbes& probes, ClassicBatch& batch, std::size_t at,
                         std::uint64_t power) {
    const __m256i low = load_lanes(&batch.low[at]);
    const __m256i base = load_lanes(&batch.tag[at]) & broadcast_half(~ClassicBatch::kIndexMask);
    const __m256i last = broadcast_half(probes.last_shard << ClassicBatch::kShardHalvesShift);
    const __m256i size =
        _mm256_blendv_epi8(broadcast_half(ClassicProbes::kShardBits), broadcast_half(probes.last_shard_bits),
                           _mm256_cmpeq_epi32(base, last));
    const __m256i low_power = broadcast_half(power);
    const __m256i crossed = _mm256_add_epi32(_mm256_mullo_epi32(low, broadcast_half(power >> 32)),
                                             _mm256_mullo_epi32(load_lanes(&batch.high[at]), low_power));
    const __m256i draw = _mm256_add_epi32(crossed, multiply_high(low, low_power, low_power));
    const __m256i bit = multiply_high(draw, size, odd_lanes(size));
    store_lanes(&batch.half[at], _mm256_add_epi32(base, _mm256_srli_epi32(bit, 5)));
    store_lanes(&batch.mask[at], _mm256_sllv_epi32(broadcast_half(1), bit & broadcast_half(31)));
  }

  static AVX2 std::uint32_t test(const ClassicBatch& batch, std::size_t at, const std::uint64_t* words) {
    const __m256i mask = load_lanes(&batch.mask[at]);
    return lane_signs(_mm256_cmpeq_epi32(gather_halves(words, &batch.half[at]) & mask, mask));
  }

  static AVX2 void pack(const std::uint32_t* from, std::uint32_t* to, std::uint32_t kept) {
    store_lanes(to, _mm256_permutevar8x32_epi32(load_lanes(from), ones_of(static_cast<std::uint8_t>(kept))));
  }
};

BLOOMTOOL_KERNEL_TABLE("avx2", AVX2, loops::classic_insert<ClassicSteps>, loops::classic_find<ClassicSteps>);

}  // namespace
}  // namespace bloomtool::avx2

const bloomtool::Kernels bloomtool::kAvx2Kernels = avx2::kTable;

#endif
