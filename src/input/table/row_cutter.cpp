#include "input/table/row_cutter.h"

#include <algorithm>
#include <cstring>

#include "base/utf8.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

bool is_delimiter(char byte, const Dialect& dialect) {
  return byte == dialect.delimiter && byte != kNoDelimiter;
}

bool may_lead_a_field(char byte) {
  return byte == ' ' || ((byte & 0x80) != 0 && kByteOrderMark.find(byte) != std::string_view::npos);
}

QuoteState after_leading_byte(QuoteState state, char byte) {
  if (state == QuoteState::field_start && byte == ' ') return state;
  if (state == QuoteState::field_start && byte == kByteOrderMark[0]) return QuoteState::one_byte_into_mark;
  if (state == QuoteState::one_byte_into_mark && byte == kByteOrderMark[1])
    return QuoteState::two_bytes_into_mark;
  return state == QuoteState::two_bytes_into_mark && byte == kByteOrderMark[2] ? QuoteState::field_start
                                                                               : QuoteState::in_field;
}

// A stretch with no quote in it, outside quotes.
void walk_plain(std::string_view text, std::size_t from, std::size_t to, const Dialect& dialect, Walk& walk) {
  const std::size_t newline = text.substr(from, to - from).rfind(dialect.newline);
  if (newline != std::string_view::npos) walk.rows_end = from + newline + 1;
  std::size_t lead = to;
  while (lead > from && may_lead_a_field(text[lead - 1])) --lead;
  if (lead > from) {
    const bool after_separator = is_delimiter(text[lead - 1], dialect) || text[lead - 1] == dialect.newline;
    walk.state = after_separator ? QuoteState::field_start : QuoteState::in_field;
  }
  for (; lead < to; ++lead) walk.state = after_leading_byte(walk.state, text[lead]);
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
  if (is_delimiter(byte, dialect)) return State::field_start;
  if (byte == '"' && (state == State::field_start || state == State::after_quote)) return State::quoted;
  return after_leading_byte(state, byte);
}

// For the dialects in which the quotes alone do not show where a row ends.
Walk walk_each_byte(std::string_view text, QuoteState state, const Dialect& dialect) {
  Walk walk{state, 0};
  for (std::size_t at = 0; at < text.size(); ++at) {
    walk.state = after_byte(walk.state, text[at], dialect);
    if (walk.state == QuoteState::row_start) walk.rows_end = at + 1;
  }
  return walk;
}

// Follows the same rules as parse_row: a quote opens only at the start of a field.
Walk walk_text(std::string_view text, QuoteState state, const Dialect& dialect) {
  if (dialect.quotes == Quotes::backslash || (dialect.quotes == Quotes::csv && !dialect.comment.empty()))
    return walk_each_byte(text, state, dialect);
  Walk walk{state == QuoteState::row_start ? QuoteState::field_start : state, 0};
  if (dialect.quotes != Quotes::csv) {
    const void* last = memrchr(text.data(), dialect.newline, text.size());
    if (last != nullptr)
      walk.rows_end = static_cast<std::size_t>(static_cast<const char*>(last) - text.data()) + 1;
    return walk;
  }
  const char delimiter = dialect.delimiter == kNoDelimiter ? dialect.newline : dialect.delimiter;
  // Once a row has a quote, a kernel takes as many rows as it can from there.
  std::size_t skipped_from = 0;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t quote = std::min(text.find('"', at), text.size());
    if (walk.state == QuoteState::after_quote && quote > at) walk.state = QuoteState::in_field;
    if (walk.state != QuoteState::quoted) walk_plain(text, at, quote, dialect, walk);
    if (quote == text.size()) break;
    if (walk.state == QuoteState::field_start && walk.rows_end > skipped_from) {
      skipped_from = walk.rows_end;
      const std::size_t rows =
          kernels().skip_quoted_rows(text.substr(skipped_from), delimiter, dialect.newline);
      if (skipped_from + rows > quote) {
        at = skipped_from = walk.rows_end = skipped_from + rows;
        continue;
      }
    }
    const bool opens = walk.state == QuoteState::field_start || walk.state == QuoteState::after_quote;
    walk.state = opens                              ? QuoteState::quoted
                 : walk.state == QuoteState::quoted ? QuoteState::after_quote
                                                    : QuoteState::in_field;
    at = quote + 1;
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
