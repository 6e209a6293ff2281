#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "simd/probes.h"

namespace bloomtool {

// Text given to a kernel must be followed by this many readable bytes, and position lists have as many spare.
inline constexpr std::size_t kTextPadding = 64;
// Lists of hits must hold this many entries beyond the number of digests.
inline constexpr std::size_t kHitPadding = 16;

struct TextSummary {
  std::uint32_t separators = 0;
  std::uint32_t newlines = 0;
  std::uint32_t quotes = 0;
  std::uint32_t returns = 0;
  bool has_upper_case = false;
  bool has_odd_bytes = false;  // zero, or beyond ASCII
};

using Words = std::span<const std::uint64_t>;

// One implementation of every hot loop. All of them give the same results.
struct Kernels {
  std::string_view name;
  // Writes the position of each delimiter and newline.
  TextSummary (*find_separators)(std::string_view text, char delimiter, char newline,
                                 std::uint32_t* positions);
  // Whether every quote is the first or the last byte of a field that has both, but for a CR before the
  // newline. REQUIRES: the text is whole lines.
  bool (*quotes_only_enclose)(std::string_view text, char delimiter, char newline);
  // The length of some whole CSV rows at the start of the text: all but its last 64 bytes' worth, unless a
  // quote stands in the middle of a field. It needs no padding.
  std::size_t (*skip_quoted_rows)(std::string_view text, char delimiter, char newline);
  std::size_t (*count_byte)(std::string_view text, char byte);
  std::uint64_t (*count_ones)(Words words);
  // The sum over blocks of the product of their lanes' ones: how many bit patterns the blocks accept.
  double (*accepted_patterns)(Words words, unsigned lanes, unsigned lane_bits);

  // A `find` writes the indexes of the digests that may be present, in order, and returns their number.
  void (*classic_insert)(const ClassicProbes& probes, std::uint64_t* words, Words digests);
  std::size_t (*classic_find)(const ClassicProbes& probes, const std::uint64_t* words, Words digests,
                              std::uint32_t* hits);
  void (*blocked_insert)(const BlockedProbes& probes, std::uint64_t* words, Words digests);
  std::size_t (*blocked_find)(const BlockedProbes& probes, const std::uint64_t* words, Words digests,
                              std::uint32_t* hits);
};

// The best for this CPU, or those that BLOOMTOOL_SIMD names.
const Kernels& kernels();
// All that this CPU can run, the portable ones first.
std::vector<const Kernels*> supported_kernels();

extern const Kernels kPortableKernels;
#ifdef __x86_64__
extern const Kernels kAvx2Kernels;
extern const Kernels kAvx512Kernels;
#elif defined(__aarch64__)
extern const Kernels kNeonKernels;
#endif

}  // namespace bloomtool
