#include "input/table/row_cutter.h"

#include <algorithm>
#include <cstring>

#include "base/text.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

std::size_t end_of_lines(std::string_view text, char newline) {
  const auto* const last = static_cast<const char*>(memrchr(text.data(), newline, text.size()));
  return last == nullptr ? 0 : last - text.data() + 1;
}

QuoteState after_byte(QuoteState state, char byte, const Dialect& dialect) {
  using State = QuoteState;
  if (state == State::after_backslash) return State::quoted;
  if (state == State::quoted) {
    if (byte == '\\' && dialect.quotes == Quotes::backslash) return State::after_backslash;
    return byte == '"' ? State::after_quote : state;
  }
  if (byte == dialect.newline) return State::row_start;
  if (state == State::in_comment) return state;
  if (state == State::row_start || state >= State::one_byte_into_comment) {
    const auto before_mark = static_cast<std::size_t>(State::in_comment);
    const std::size_t matched = state == State::row_start ? 0 : static_cast<std::size_t>(state) - before_mark;
    if (matched < dialect.comment.size() && byte == dialect.comment[matched])
      return matched + 1 == dialect.comment.size() ? State::in_comment
                                                   : static_cast<State>(before_mark + matched + 1);
    state = matched == 0 || dialect.comment[matched - 1] == dialect.delimiter ? State::field_start
                                                                              : State::in_field;
  }
  if (byte == dialect.delimiter && byte != kNoDelimiter) return State::field_start;
  if (byte == '"' && (state == State::field_start || state == State::after_quote)) return State::quoted;
  // Blanks and a byte-order mark may come before a field's opening quote.
  if (state == State::field_start && byte == ' ') return state;
  if (state == State::field_start && byte == kByteOrderMark[0]) return State::one_byte_into_mark;
  if (state == State::one_byte_into_mark && byte == kByteOrderMark[1]) return State::two_bytes_into_mark;
  return state == State::two_bytes_into_mark && byte == kByteOrderMark[2] ? State::field_start
                                                                          : State::in_field;
}

// Follows the same rules as parse_row: a quote opens only at the start of a field.
Walk walk_text(std::string_view text, QuoteState state, const Dialect& dialect) {
  if (!spans_lines(dialect.quotes)) return {state, end_of_lines(text, dialect.newline)};
  const bool is_plain_csv = dialect.quotes == Quotes::csv && dialect.comment.empty();
  const char delimiter = dialect.delimiter == kNoDelimiter ? dialect.newline : dialect.delimiter;
  Walk walk{state, 0};
  for (std::size_t at = 0; at < text.size(); ++at) {
    // The lines before the next quote are rows, and a kernel takes those whose quotes are regular.
    if (is_plain_csv && walk.state == QuoteState::row_start) {
      at += end_of_lines(text.substr(at, text.find('"', at) - at), dialect.newline);
      walk.rows_end = at += kernels().skip_quoted_rows(text.substr(at), delimiter, dialect.newline);
      if (at == text.size()) break;
    }
    walk.state = after_byte(walk.state, text[at], dialect);
    if (walk.state == QuoteState::row_start) walk.rows_end = at + 1;
  }
  return walk;
}

}  // namespace

Survey survey_block(std::string_view block, const Dialect& dialect) {
  const std::size_t newline = block.find(dialect.newline);
  if (newline == std::string_view::npos) return {block.size(), {}, 0};
  return {newline + 1, walk_text(block.substr(newline + 1), QuoteState::row_start, dialect),
          kernels().count_byte(block, dialect.newline)};
}

Walk cut_block(std::string_view block, const Survey& survey, QuoteState state, const Dialect& dialect) {
  const Walk head = walk_text(block.substr(0, survey.first_line_length), state, dialect);
  if (survey.newlines == 0) return head;
  if (head.rows_end == 0) return walk_text(block, state, dialect);
  return {survey.rest.state, survey.first_line_length + survey.rest.rows_end};
}

}  // namespace bloomtool
