#ifdef __x86_64__

#include "simd/avx2_lines.h"
#include "simd/kernel_table.h"

#define AVX512 __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi2,avx2,bmi,bmi2,popcnt")))

// GCC 12 raises this falsely inside its own intrinsics.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"

namespace bloomtool::avx512 {
namespace {

using loops::ClassicBatch;

AVX512 __m512i load_lanes(const void* from) { return _mm512_loadu_si512(from); }
AVX512 __m512i broadcast_half(std::uint64_t value) { return _mm512_set1_epi32(static_cast<int>(value)); }

constexpr auto kCounting = [] {
  std::array<std::uint8_t, 64> bytes{};
  std::iota(bytes.begin(), bytes.end(), 0);
  return bytes;
}();

AVX512 std::uint32_t* write_ones(std::uint64_t mask, std::size_t offset, std::uint32_t* out) {
  __m512i packed = _mm512_maskz_compress_epi8(mask, load_lanes(kCounting.data()));
  std::uint32_t* const end = out + std::popcount(mask);
  do {
    const __m512i sixteen = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(packed));
    _mm512_storeu_si512(out, _mm512_add_epi32(sixteen, broadcast_half(offset)));
    packed = _mm512_alignr_epi32(packed, packed, 4);
    out += 16;
  } while (out < end);
  return end;
}

struct TextSteps {
  static AVX512 std::uint64_t equal_to(const char* bytes, char byte) {
    return _mm512_cmpeq_epi8_mask(load_lanes(bytes), _mm512_set1_epi8(byte));
  }

  static AVX512 bool has_upper_case(const char* bytes, std::uint64_t valid) {
    const __m512i from_a = _mm512_sub_epi8(load_lanes(bytes), _mm512_set1_epi8('A'));
    return (_mm512_cmplt_epu8_mask(from_a, _mm512_set1_epi8(26)) & valid) != 0;
  }

  static AVX512 bool has_odd_bytes(const char* bytes, std::uint64_t valid) {
    return (_mm512_cmple_epi8_mask(load_lanes(bytes), _mm512_setzero_si512()) & valid) != 0;
  }

  static constexpr auto write = write_ones;
};

struct ClassicSteps {
  static constexpr std::size_t kLanes = 16;

  static AVX512 __m512i odd_lanes(__m512i lanes) { return _mm512_shuffle_epi32(lanes, _MM_PERM_DDBB); }

  static AVX512 __m512i multiply_high(__m512i a, __m512i b, __m512i odd_of_b) {
    return _mm512_mask_shuffle_epi32(_mm512_mul_epu32(odd_lanes(a), odd_of_b), 0x5555, _mm512_mul_epu32(a, b),
                                     _MM_PERM_DDBB);
  }

  static AVX512 void split(const ClassicProbes& probes, const std::uint64_t* digests, ClassicBatch& batch,
                           std::size_t at) {
    const __m512i evens = _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
    const __m512i a = load_lanes(digests);
    const __m512i b = load_lanes(digests + 8);
    const __m512i high = _mm512_permutex2var_epi32(a, evens | broadcast_half(1), b);
    const __m512i units = broadcast_half(probes.units);
    const __m512i last = broadcast_half(probes.last_shard);
    const __m512i shard = _mm512_min_epu32(
        _mm512_srli_epi32(multiply_high(high, units, units), ClassicProbes::kPickShift - 32), last);
    _mm512_store_si512(&batch.low[at], _mm512_permutex2var_epi32(a, evens, b));
    _mm512_store_si512(&batch.high[at], high);
    const __m512i index = broadcast_half(at) | load_lanes(ClassicBatch::kCounting.data());
    _mm512_store_si512(&batch.tag[at], _mm512_slli_epi32(shard, ClassicBatch::kShardHalvesShift) | index);
  }

  static AVX512 void place(const ClassicProbes& probes, ClassicBatch& batch, std::size_t at,
                           std::uint64_t power) {
    const __m512i low = load_lanes(&batch.low[at]);
    const __m512i base = load_lanes(&batch.tag[at]) & broadcast_half(~ClassicBatch::kIndexMask);
    const __m512i last = broadcast_half(probes.last_shard << ClassicBatch::kShardHalvesShift);
    const __m512i size =
        _mm512_mask_mov_epi32(broadcast_half(ClassicProbes::kShardBits), _mm512_cmpeq_epi32_mask(base, last),
                              broadcast_half(probes.last_shard_bits));
    const __m512i low_power = broadcast_half(power);
    const __m512i crossed = _mm512_add_epi32(_mm512_mullo_epi32(low, broadcast_half(power >> 32)),
                                             _mm512_mullo_epi32(load_lanes(&batch.high[at]), low_power));
    const __m512i draw = _mm512_add_epi32(crossed, multiply_high(low, low_power, low_power));
    const __m512i bit = multiply_high(draw, size, odd_lanes(size));
    _mm512_store_si512(&batch.half[at], _mm512_add_epi32(base, _mm512_srli_epi32(bit, 5)));
    _mm512_store_si512(&batch.mask[at], _mm512_rolv_epi32(broadcast_half(1), bit));
  }

  static AVX512 std::uint32_t test(const ClassicBatch& batch, std::size_t at, const std::uint64_t* words) {
    const __m512i halves =
        _mm512_inserti64x4(_mm512_castsi256_si512(avx2::gather_halves(words, &batch.half[at])),
                           avx2::gather_halves(words, &batch.half[at + 8]), 1);
    return _mm512_test_epi32_mask(halves, load_lanes(&batch.mask[at]));
  }

  static AVX512 void pack(const std::uint32_t* from, std::uint32_t* to, std::uint32_t kept) {
    const __m512i lanes = load_lanes(from);
    _mm512_storeu_si512(to, _mm512_mask_compress_epi32(lanes, static_cast<__mmask16>(kept), lanes));
  }
};

struct LineSteps {
  // One bit in each lane.
  template <bool Narrow>
  static AVX512 __m512i mask_of(std::uint64_t pattern) {
    const __m512i spread = _mm512_set1_epi64(static_cast<long long>(pattern));
    if (!Narrow) {
      const __m512i numbers = _mm512_srlv_epi64(spread, load_lanes(BlockedProbes::kShifts.data()));
      return _mm512_rolv_epi64(_mm512_set1_epi64(1), numbers);
    }
    const __m512i salted = _mm512_mullo_epi32(spread, load_lanes(BlockedProbes::kSalts.data()));
    return _mm512_rolv_epi32(broadcast_half(1), _mm512_srli_epi32(salted, 27));
  }

  template <bool Narrow>
  static AVX512 void set(std::uint64_t* line, std::uint64_t pattern) {
    set_vector_bits(line, mask_of<Narrow>(pattern));
  }

  template <bool Narrow>
  static AVX512 bool holds(const std::uint64_t* line, std::uint64_t pattern) {
    __m512i block;
    load_vector(line, block);
    return _mm512_cmpneq_epi32_mask(block | mask_of<Narrow>(pattern), block) == 0;
  }
};

BLOOMTOOL_KERNEL_TABLE("avx512", AVX512, loops::classic_insert<ClassicSteps>,
                       loops::classic_find<ClassicSteps>);

}  // namespace
}  // namespace bloomtool::avx512

#pragma GCC diagnostic pop

const bloomtool::Kernels bloomtool::kAvx512Kernels = avx512::kTable;

#endif
