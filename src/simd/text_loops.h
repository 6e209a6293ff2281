#pragma once

// Scanning rows, 64 bytes at a time. `Text` has these steps, whose masks have a bit for each byte:
//
//   equal_to(bytes, byte)         the mask of that byte
//   has_upper_case(bytes, valid)  whether the bytes of the mask `valid` include one
//   has_non_ascii(bytes, valid)
//   write(mask, offset, out)      appends offset plus the number of each one, and returns the end

#include <bit>
#include <utility>

#include "simd/loops.h"

namespace bloomtool::loops {

template <typename Text>
TextSummary find_separators(std::string_view text, char delimiter, char newline, std::uint32_t* positions) {
  TextSummary summary;
  std::uint32_t* out = positions;
  const auto scan = [&](std::size_t offset, std::uint64_t valid) {
    const char* const bytes = text.data() + offset;
    const std::uint64_t newlines = Text::equal_to(bytes, newline) & valid;
    const std::uint64_t separators = (Text::equal_to(bytes, delimiter) & valid) | newlines;
    summary.newlines += static_cast<std::uint32_t>(std::popcount(newlines));
    summary.quotes += static_cast<std::uint32_t>(std::popcount(Text::equal_to(bytes, '"') & valid));
    summary.has_upper_case |= Text::has_upper_case(bytes, valid);
    summary.has_non_ascii |= Text::has_non_ascii(bytes, valid);
    out = Text::write(separators, offset, out);
  };
  std::size_t offset = 0;
  for (; offset + 64 <= text.size(); offset += 64) scan(offset, first_bits(64));
  if (offset < text.size()) scan(offset, first_bits(text.size() - offset));
  summary.separators = static_cast<std::uint32_t>(out - positions);
  return summary;
}

// Marks the bytes that follow those of a mask, from one stretch of 64 to the next.
struct Followers {
  std::uint64_t of(std::uint64_t mask) { return mask << 1 | std::exchange(carry, mask >> 63); }

  std::uint64_t carry = 0;
};

template <typename Text>
bool quotes_only_enclose(std::string_view text, char delimiter, char newline) {
  Followers field_starts{1};
  Followers after_open;
  Followers after_close;
  Followers after_return;
  std::uint64_t faults = 0;
  for (std::size_t offset = 0; offset < text.size(); offset += 64) {
    const char* const bytes = text.data() + offset;
    const std::uint64_t newlines = Text::equal_to(bytes, newline);
    const std::uint64_t separators = Text::equal_to(bytes, delimiter) | newlines;
    const std::uint64_t quotes = Text::equal_to(bytes, '"');
    const std::uint64_t opens = quotes & field_starts.of(separators);
    const std::uint64_t closes = quotes ^ opens;
    // Adding carries each opening quote over plain bytes, to the next quote or separator.
    const std::uint64_t plain = ~(quotes | separators);
    const std::uint64_t carried = plain + after_open.of(opens);
    after_open.carry |= static_cast<std::uint64_t>(carried < plain);
    const std::uint64_t trailing = after_close.of(closes) & ~separators;
    faults |= (((carried & ~plain) ^ closes) | (trailing & ~Text::equal_to(bytes, '\r')) |
               (after_return.of(trailing) & ~newlines)) &
              first_bits(text.size() - offset);
  }
  return faults == 0;
}

// A byte is inside quotes if an odd number of them lead up to it (Langdale and Lemire, 2019). That holds for
// as long as each odd quote starts a field, or is the second of a doubled one.
template <typename Text>
std::size_t skip_quoted_rows(std::string_view text, char delimiter, char newline) {
  Followers may_open{1};
  std::uint64_t inside = 0;
  std::size_t rows_end = 0;
  for (std::size_t offset = 0; offset + 64 <= text.size(); offset += 64) {
    const char* const bytes = text.data() + offset;
    const std::uint64_t newlines = Text::equal_to(bytes, newline);
    const std::uint64_t quotes = Text::equal_to(bytes, '"');
    std::uint64_t parity = quotes;
#pragma GCC unroll 6
    for (unsigned shift = 1; shift < 64; shift *= 2) parity ^= parity << shift;
    inside = parity ^ -(inside >> 63);
    if ((quotes & inside & ~may_open.of(Text::equal_to(bytes, delimiter) | newlines | quotes)) != 0) break;
    if (const std::uint64_t ends = newlines & ~inside; ends != 0) rows_end = offset + std::bit_width(ends);
  }
  return rows_end;
}

}  // namespace bloomtool::loops
