#include "simd/generic.h"

namespace bloomtool {
namespace {

constexpr std::uint64_t kEachByte = 0x0101010101010101;
constexpr std::uint64_t kLowSeven = kEachByte * 0x7f;
constexpr std::uint64_t kTopBits = kEachByte * 0x80;

// These work on eight bytes in a word, and answer in the top bit of each.
std::uint64_t bytes_equal(std::uint64_t word, char byte) {
  const std::uint64_t difference = word ^ (kEachByte * static_cast<unsigned char>(byte));
  return ~(((difference & kLowSeven) + kLowSeven) | difference) & kTopBits;
}

std::uint64_t bytes_upper_case(std::uint64_t word) {
  const std::uint64_t low = word & kLowSeven;
  return (low + kEachByte * (0x80 - 'A')) & ~(low + kEachByte * (0x7f - 'Z')) & ~word & kTopBits;
}

std::uint64_t gather_top_bits(std::uint64_t answers) { return (answers * 0x0002040810204081) >> 56; }

TextSummary find_separators(std::string_view text, char delimiter, char newline, std::uint32_t* positions) {
  generic::Summariser summariser;
  std::uint32_t* out = positions;
  for (std::size_t offset = 0; offset < text.size(); offset += 64) {
    std::uint64_t separators = 0;
    std::uint64_t newlines = 0;
    std::uint64_t quotes = 0;
    std::uint64_t upper = 0;
    std::uint64_t high = 0;
    for (std::size_t at = 0; at < 64 && offset + at < text.size(); at += 8) {
      const std::uint64_t valid = generic::first_bits(8 * (text.size() - offset - at)) & kTopBits;
      const auto word = load<std::uint64_t>(text.data() + offset + at);
      const std::uint64_t line_ends = bytes_equal(word, newline) & valid;
      separators |= gather_top_bits((bytes_equal(word, delimiter) & valid) | line_ends) << at;
      // Only counts matter for these two, so each word's answers just need bits of their own.
      newlines |= line_ends >> (at / 8);
      quotes |= (bytes_equal(word, '"') & valid) >> (at / 8);
      upper |= bytes_upper_case(word) & valid;
      high |= word & valid;
    }
    summariser.add(newlines, quotes, upper, high);
    out = generic::write_positions(separators, offset, out);
  }
  return summariser.finish(out - positions);
}

}  // namespace

const Kernels kPortableKernels{"portable",
                               find_separators,
                               generic::count_byte,
                               generic::count_ones,
                               generic::accepted_patterns,
                               generic::classic_insert,
                               generic::classic_find,
                               generic::classic_sift,
                               generic::blocked_insert,
                               generic::blocked_find};

}  // namespace bloomtool
