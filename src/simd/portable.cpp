#include "simd/kernel_table.h"

namespace bloomtool::portable {
namespace {

// These work on eight bytes in a word, and answer in the top bit of each.
struct TextSteps {
  static constexpr std::uint64_t kEachByte = 0x0101010101010101;
  static constexpr std::uint64_t kLowSeven = kEachByte * 0x7f;
  static constexpr std::uint64_t kTopBits = kEachByte * 0x80;

  template <typename Test>
  static std::uint64_t mask_of(const char* bytes, Test test) {
    std::uint64_t mask = 0;
#pragma GCC unroll 8
    for (std::size_t at = 0; at < 64; at += 8)
      mask |= ((test(load<std::uint64_t>(bytes + at)) & kTopBits) * 0x0002040810204081) >> 56 << at;
    return mask;
  }

  template <typename Test>
  static bool has_any(const char* bytes, std::uint64_t valid, Test test) {
    if (valid != UINT64_MAX) return (mask_of(bytes, test) & valid) != 0;
    std::uint64_t any = 0;
    for (std::size_t at = 0; at < 64; at += 8) any |= test(load<std::uint64_t>(bytes + at));
    return (any & kTopBits) != 0;
  }

  static std::uint64_t equal_to(const char* bytes, char byte) {
    return mask_of(bytes, [=](std::uint64_t word) {
      const std::uint64_t difference = word ^ (kEachByte * static_cast<unsigned char>(byte));
      return ~(((difference & kLowSeven) + kLowSeven) | difference);
    });
  }

  static bool has_upper_case(const char* bytes, std::uint64_t valid) {
    return has_any(bytes, valid, [](std::uint64_t word) {
      const std::uint64_t low = word & kLowSeven;
      return (low + kEachByte * (0x80 - 'A')) & ~(low + kEachByte * (0x7f - 'Z')) & ~word;
    });
  }

  static bool has_odd_bytes(const char* bytes, std::uint64_t valid) {
    return has_any(bytes, valid, [](std::uint64_t word) { return word | (word - kEachByte); });
  }

  static constexpr auto write = loops::write_positions;
};

struct LineSteps {
  template <bool Narrow>
  static void set(std::uint64_t* line, std::uint64_t pattern) {
    if (!Narrow) pattern >>= BlockedProbes::kFirstShift;
#pragma GCC unroll 8
    for (std::size_t word = 0; word < 8; ++word) {
      set_bits(line + word,
               Narrow ? BlockedProbes::narrow_mask(pattern, word) : std::uint64_t{1} << (pattern & 63));
      if (!Narrow) pattern = loops::in_register(pattern >> 6);
    }
  }

  template <bool Narrow>
  static bool holds(const std::uint64_t* line, std::uint64_t pattern) {
    std::uint64_t all = UINT64_MAX;
    if (!Narrow) pattern >>= BlockedProbes::kFirstShift;
#pragma GCC unroll 8
    for (std::size_t word = 0; word < 8; ++word) {
      const std::uint64_t bits = load_word(line + word);
      all = loops::in_register(
          all & (Narrow ? bits | ~BlockedProbes::narrow_mask(pattern, word) : bits >> (pattern & 63)));
      if (!Narrow) pattern = loops::in_register(pattern >> 6);
    }
    return Narrow ? all == UINT64_MAX : (all & 1) != 0;
  }
};

// Without vectors the classic layout is quicker a key at a time.
constexpr auto kClassicInsert = loops::insert_singly<classic_set, ClassicProbes>;
constexpr auto kClassicFind = loops::find_singly<classic_holds, ClassicProbes>;

BLOOMTOOL_KERNEL_TABLE("portable", , kClassicInsert, kClassicFind);

}  // namespace
}  // namespace bloomtool::portable

const bloomtool::Kernels bloomtool::kPortableKernels = portable::kTable;
