#ifdef __aarch64__

#include <arm_neon.h>

#include "simd/kernel_table.h"

namespace bloomtool::neon {
namespace {

using loops::ClassicBatch;

// Each byte's bit in a mask of eight.
uint8x16_t byte_weights() { return vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201)); }

// Tests answer with bytes of all ones or all zeros.
struct TextSteps {
  static uint8x16_t sixteen(const char* bytes, std::size_t part) {
    return vld1q_u8(reinterpret_cast<const std::uint8_t*>(bytes) + 16 * part);
  }

  // NEON has no instruction for this. Three rounds of adding neighbours sum each eight bytes' bits.
  template <typename Test>
  static std::uint64_t mask_of(const char* bytes, Test test) {
    const auto bits = [&](std::size_t part) { return vandq_u8(test(sixteen(bytes, part)), byte_weights()); };
    const uint8x16_t sums = vpaddq_u8(vpaddq_u8(bits(0), bits(1)), vpaddq_u8(bits(2), bits(3)));
    return vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(sums, sums)), 0);
  }

  template <typename Test>
  static bool has_any(const char* bytes, std::uint64_t valid, Test test) {
    if (valid != UINT64_MAX) return (mask_of(bytes, test) & valid) != 0;
    const auto answers = [&](std::size_t part) { return test(sixteen(bytes, part)); };
    return vmaxvq_u32(vreinterpretq_u32_u8(answers(0) | answers(1) | answers(2) | answers(3))) != 0;
  }

  static std::uint64_t equal_to(const char* bytes, char byte) {
    return mask_of(
        bytes, [=](uint8x16_t part) { return vceqq_u8(part, vdupq_n_u8(static_cast<std::uint8_t>(byte))); });
  }

  static bool has_upper_case(const char* bytes, std::uint64_t valid) {
    return has_any(bytes, valid,
                   [](uint8x16_t part) { return vcltq_u8(vsubq_u8(part, vdupq_n_u8('A')), vdupq_n_u8(26)); });
  }

  static bool has_odd_bytes(const char* bytes, std::uint64_t valid) {
    return has_any(bytes, valid, [](uint8x16_t part) { return vclezq_s8(vreinterpretq_s8_u8(part)); });
  }

  static constexpr auto write = loops::write_positions;
};

// Two vectors make a step.
struct ClassicSteps {
  static constexpr std::size_t kLanes = 8;

  static uint32x4_t broadcast(std::uint64_t value) { return vdupq_n_u32(static_cast<std::uint32_t>(value)); }

  static uint32x4_t multiply_high(uint32x4_t a, uint32x4_t b) {
    return vuzp2q_u32(vreinterpretq_u32_u64(vmull_u32(vget_low_u32(a), vget_low_u32(b))),
                      vreinterpretq_u32_u64(vmull_high_u32(a, b)));
  }

  static void split(const ClassicProbes& probes, const std::uint64_t* digests, ClassicBatch& batch,
                    std::size_t at) {
    const uint32x4_t last = broadcast(probes.last_shard);
    for (std::size_t i = 0; i < kLanes; i += 4) {
      const uint32x4_t a = vreinterpretq_u32_u64(vld1q_u64(digests + i));
      const uint32x4_t b = vreinterpretq_u32_u64(vld1q_u64(digests + i + 2));
      const uint32x4_t high = vuzp2q_u32(a, b);
      const uint32x4_t shard = vminq_u32(
          vshrq_n_u32(multiply_high(high, broadcast(probes.units)), ClassicProbes::kPickShift - 32), last);
      vst1q_u32(&batch.low[at + i], vuzp1q_u32(a, b));
      vst1q_u32(&batch.high[at + i], high);
      const uint32x4_t index = broadcast(at) | vld1q_u32(&ClassicBatch::kCounting[i]);
      vst1q_u32(&batch.tag[at + i], vshlq_n_u32(shard, ClassicBatch::kShardHalvesShift) | index);
    }
  }

  static void place(const ClassicProbes& probes, ClassicBatch& batch, std::size_t at, std::uint64_t power) {
    const uint32x4_t last = broadcast(probes.last_shard << ClassicBatch::kShardHalvesShift);
    for (std::size_t i = at; i < at + kLanes; i += 4) {
      const uint32x4_t low = vld1q_u32(&batch.low[i]);
      const uint32x4_t base = vld1q_u32(&batch.tag[i]) & broadcast(~ClassicBatch::kIndexMask);
      const uint32x4_t size = vbslq_u32(vceqq_u32(base, last), broadcast(probes.last_shard_bits),
                                        broadcast(ClassicProbes::kShardBits));
      const uint32x4_t draw = multiply_high(low, broadcast(power)) + low * broadcast(power >> 32) +
                              vld1q_u32(&batch.high[i]) * broadcast(power);
      const uint32x4_t bit = multiply_high(draw, size);
      vst1q_u32(&batch.half[i], vsraq_n_u32(base, bit, 5));
      vst1q_u32(&batch.mask[i], vshlq_u32(broadcast(1), vreinterpretq_s32_u32(bit & broadcast(31))));
    }
  }

  static std::uint32_t test(const ClassicBatch& batch, std::size_t at, const std::uint64_t* words) {
    const auto four = [&](std::size_t i) {
      const auto half = [&](std::size_t lane) { return load_half(words, batch.half[i + lane]); };
      return vmovn_u32(vtstq_u32(uint32x4_t{half(0), half(1), half(2), half(3)}, vld1q_u32(&batch.mask[i])));
    };
    return vaddv_u8(vand_u8(vmovn_u16(vcombine_u16(four(at), four(at + 4))), vget_low_u8(byte_weights())));
  }

  static void pack(const std::uint32_t* from, std::uint32_t* to, std::uint32_t kept) {
    const uint8x16x2_t lanes{
        {vreinterpretq_u8_u32(vld1q_u32(from)), vreinterpretq_u8_u32(vld1q_u32(from + 4))}};
    const auto picked = [&](uint16x4_t numbers) {
      const uint32x4_t bytes = vmlaq_n_u32(broadcast(0x03020100), vmovl_u16(numbers), 0x04040404);
      return vreinterpretq_u32_u8(vqtbl2q_u8(lanes, vreinterpretq_u8_u32(bytes)));
    };
    const uint16x8_t numbers = vmovl_u8(vld1_u8(loops::kOnesOf[kept].data()));
    vst1q_u32(to, picked(vget_low_u16(numbers)));
    vst1q_u32(to + 4, picked(vget_high_u16(numbers)));
  }
};

struct LineSteps {
  // The pattern's bits in that word of the line, and the next.
  template <bool Narrow>
  static uint64x2_t masks(std::uint64_t pattern, std::size_t word) {
    const uint64x2_t spread = vdupq_n_u64(pattern);
    if (Narrow) {
      const uint32x4_t numbers =
          vshrq_n_u32(vreinterpretq_u32_u64(spread) * vld1q_u32(&BlockedProbes::kSalts[2 * word]), 27);
      return vreinterpretq_u64_u32(vshlq_u32(vdupq_n_u32(1), vreinterpretq_s32_u32(numbers)));
    }
    const uint64x2_t numbers = vshlq_u64(spread, -vld1q_s64(&BlockedProbes::kShifts[word])) & vdupq_n_u64(63);
    return vshlq_u64(vdupq_n_u64(1), vreinterpretq_s64_u64(numbers));
  }

  template <bool Narrow>
  static void set(std::uint64_t* line, std::uint64_t pattern) {
#pragma GCC unroll 4
    for (std::size_t word = 0; word < 8; word += 2)
      set_vector_bits(line + word, masks<Narrow>(pattern, word));
  }

  template <bool Narrow>
  static bool holds(const std::uint64_t* line, std::uint64_t pattern) {
    uint64x2_t missing = vdupq_n_u64(0);
#pragma GCC unroll 4
    for (std::size_t word = 0; word < 8; word += 2) {
      uint64x2_t pair;
      load_vector(line + word, pair);
      missing |= vbicq_u64(masks<Narrow>(pattern, word), pair);
    }
    return vmaxvq_u32(vreinterpretq_u32_u64(missing)) == 0;
  }
};

BLOOMTOOL_KERNEL_TABLE("neon", , loops::classic_insert<ClassicSteps>, loops::classic_find<ClassicSteps>);

}  // namespace
}  // namespace bloomtool::neon

const bloomtool::Kernels bloomtool::kNeonKernels = neon::kTable;

#endif
