#pragma once

// Finds where the last whole row of each block of text ends. Threads survey their blocks side by side, on the
// guess that a block's first line break is outside quotes. One quick step in input order then checks the
// guess, and surveys again if it was wrong.

#include <cstdint>
#include <string_view>

#include "input/dialect/dialect.h"

namespace bloomtool {

enum class QuoteState : std::uint8_t {
  row_start,
  field_start,
  one_byte_into_mark,  // a byte-order mark, which leaves a field at its start
  two_bytes_into_mark,
  in_field,
  quoted,
  after_quote,
  after_backslash,  // inside quotes
  in_comment,
  one_byte_into_comment,  // and the values after this for more bytes of its mark
};

struct Walk {
  QuoteState state = QuoteState::row_start;
  std::size_t rows_end = 0;  // just past the last row's line break; 0 if no row ends
};

struct Survey {
  std::size_t first_line_length = 0;
  Walk rest;
  std::size_t newlines = 0;
};

Survey survey_block(std::string_view block, const Dialect& dialect);
// `state` is where the block before left off.
Walk cut_block(std::string_view block, const Survey& survey, QuoteState state, const Dialect& dialect);

}  // namespace bloomtool
