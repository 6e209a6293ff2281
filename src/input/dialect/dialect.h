#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/bits.h"
#include "rules/rules.h"

namespace bloomtool {

inline constexpr std::size_t kMaxRowBytes = 64 * kMiB;

// How a text divides into rows and fields.
//   Quotes::csv        RFC 4180: quotes may hold delimiters and line breaks.
//   Quotes::backslash  the same, and inside quotes \" is a quote and \\ a backslash.
//   Quotes::field      a field that is well quoted within its line loses the quotes; any other is text.
struct Dialect {
  char delimiter = kNoDelimiter;
  char newline = '\n';  // the CRs before an LF belong to the line's end
  Quotes quotes = Quotes::none;
  bool crlf = false;
  std::string comment{};  // a row that starts so has no fields. Without a delimiter, it also starts a remark.

  std::string_view line_end() const { return newline == '\r' ? "\r" : crlf ? "\r\n" : "\n"; }
};

std::string delimiter_name(char delimiter);

enum class QuoteFault : std::uint8_t { none, unclosed, text_after_closing };

struct ParsedRow {
  std::size_t length = 0;  // with its line end
  std::size_t lines = 1;
  std::size_t fields = 0;
  std::size_t filled_fields = 0;  // up to the last one that is not blank
  QuoteFault fault = QuoteFault::none;

  // Spreadsheets leave empty fields at the ends of rows.
  bool fits(std::size_t columns) const {
    return fault == QuoteFault::none && fields >= columns && filled_fields <= columns;
  }
  // Where rows may be ragged.
  bool has_at_least(std::size_t columns) const {
    return fault == QuoteFault::none && fields >= std::max<std::size_t>(columns, 1);
  }
  bool is_blank() const { return fault == QuoteFault::none && filled_fields == 0; }
};

// Fields without their quotes, each followed by one spare byte.
struct FieldBuffer {
  std::string text;
  std::vector<std::uint32_t> ends;
};

// The plain reader: parses the row at the start of `text`, and appends its first `most_fields` fields.
// Byte-order marks before the row are passed over, since `cat` leaves one wherever a file began.
ParsedRow parse_row(std::string_view text, const Dialect& dialect, std::size_t most_fields, FieldBuffer& out);
// The same as strings, taking the row off the front of `text`.
std::vector<std::string> take_row(std::string_view& text, const Dialect& dialect);

// A line of a list, less a remark that starts it or follows a blank, and the blanks before that.
std::string_view without_remark(std::string_view line, std::string_view mark);

// Whether a field is enclosed in quotes, with any inside it doubled or escaped.
bool is_well_quoted(std::string_view field);
// What a well-quoted field encloses, with its escapes still in it. Any other field is returned whole.
std::string_view without_quotes(std::string_view field);

// The inverse of parse_row: appends a value, quoted if the dialect would otherwise read it differently.
// Throws if the dialect cannot hold it.
void append_field(std::string& out, std::string_view value, const Dialect& dialect);
// The same for a whole row, with its line end. REQUIRES: it has a field.
void append_line(std::string& out, const auto& fields, const Dialect& dialect) {
  for (const std::string_view field : fields) {
    append_field(out, field, dialect);
    out += dialect.delimiter;
  }
  out.replace(out.size() - 1, 1, dialect.line_end());
}

}  // namespace bloomtool
