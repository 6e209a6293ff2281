#include "input/dialect/dialect.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace bloomtool {
namespace {

constexpr auto kNowhere = std::string_view::npos;

std::string_view inside_quotes(std::string_view field) { return field.substr(1, field.size() - 2); }

bool escapes_every_quote(std::string_view inner, char escape) {
  for (std::size_t at = inner.find('"'); at != kNowhere; at = inner.find('"', at + 1)) {
    const bool escaped =
        escape == '"' ? ++at < inner.size() && inner[at] == '"' : at > 0 && inner[at - 1] == escape;
    if (!escaped) return false;
  }
  return true;
}

void append_unquoted(std::string& out, std::string_view field) {
  const std::string_view inner = inside_quotes(field);
  const char escape = escapes_every_quote(inner, '"') ? '"' : '\\';
  for (std::size_t i = 0; i < inner.size(); ++i) {
    if (inner[i] == escape && i + 1 < inner.size() && inner[i + 1] == '"') ++i;
    out += inner[i];
  }
}

// Up to and with the quote that closes the one at the start, past any that are doubled. 0 if there is none.
std::size_t quoted_length(std::string_view text) {
  const std::size_t open = text.find_first_not_of(' ');
  if (open == kNowhere || text[open] != '"') return 0;
  std::size_t close = text.find('"', open + 1);
  while (close != kNowhere && text.substr(close + 1).starts_with('"')) close = text.find('"', close + 2);
  return close == kNowhere ? 0 : close + 1;
}

class RowParser {
 public:
  RowParser(std::string_view text, const Dialect& dialect, std::size_t most_fields, FieldBuffer& out)
      : text_(text), dialect_(dialect), most_fields_(most_fields), out_(out) {}

  ParsedRow parse() {
    while (text_.substr(at_).starts_with(kByteOrderMark)) at_ += kByteOrderMark.size();
    find_line_end();
    if (!dialect_.comment.empty() && drop_comment()) {
      row_.length = std::min(line_end_ + 1, text_.size());
      return row_;
    }
    if (dialect_.delimiter == kBlanks) skip_blanks();
    for (;; ++at_) {
      const std::size_t start = out_.text.size();
      spans_lines(dialect_.quotes) ? read_csv_field() : read_line_bound_field();
      finish_field(start);
      if (dialect_.delimiter == kBlanks) skip_blanks();
      if (at_ >= content_end_) break;
      if (dialect_.delimiter == kBlanks) --at_;
    }
    row_.length = std::min(line_end_ + 1, text_.size());
    return row_;
  }

 private:
  void find_line_end() {
    line_end_ = content_end_ = std::min(text_.find(dialect_.newline, at_), text_.size());
    while (content_end_ > at_ && text_[content_end_ - 1] == '\r') --content_end_;
  }

  // True if nothing is left of the line. Where quotes span lines, the rule is one that the cutter can follow.
  bool drop_comment() {
    if (spans_lines(dialect_.quotes)) return text_.starts_with(dialect_.comment);
    const std::string_view line = text_.substr(at_, content_end_ - at_);
    if (dialect_.delimiter != kNoDelimiter) return line.starts_with(dialect_.comment);
    content_end_ = at_ + without_remark(line, dialect_.comment).size();
    return content_end_ == at_ && !line.empty();
  }

  void skip_blanks() {
    while (at_ < content_end_ && is_blank(text_[at_])) ++at_;
  }

  // The length of the field that starts `rest`, if its first `skipped` bytes hold no delimiter.
  std::size_t field_length(std::string_view rest, std::size_t skipped) const {
    if (dialect_.delimiter == kNoDelimiter) return kNowhere;
    return dialect_.delimiter == kBlanks ? rest.find_first_of(" \t", skipped)
                                         : rest.find(dialect_.delimiter, skipped);
  }

  std::string_view take_to_delimiter() {
    const std::string_view rest = text_.substr(at_, content_end_ - at_);
    const std::string_view field = rest.substr(0, field_length(rest, 0));
    at_ += field.size();
    return field;
  }

  void read_line_bound_field() {
    if (dialect_.quotes == Quotes::none) {
      out_.text += take_to_delimiter();
      return;
    }
    // Quotes may hold delimiters, if they close just before one or at the line's end.
    const std::string_view rest = text_.substr(at_, content_end_ - at_);
    const std::size_t quoted = quoted_length(rest);
    std::string_view field = rest.substr(0, field_length(rest, quoted));
    if (!trimmed(field.substr(quoted)).empty()) field = rest.substr(0, field_length(rest, 0));
    at_ += field.size();
    is_well_quoted(trimmed(field)) ? append_unquoted(out_.text, trimmed(field)) : void(out_.text += field);
  }

  void read_csv_field() {
    std::size_t first = at_;
    while (first < content_end_ && (text_[first] == ' ' || text_.substr(first).starts_with(kByteOrderMark)))
      first += text_[first] == ' ' ? 1 : kByteOrderMark.size();
    if (first == content_end_ || text_[first] != '"') {
      out_.text += take_to_delimiter();
      return;
    }
    const bool has_escapes = dialect_.quotes == Quotes::backslash;
    for (at_ = first + 1;;) {
      const std::size_t stop = has_escapes ? text_.find_first_of("\"\\", at_) : text_.find('"', at_);
      if (stop == kNowhere) {
        row_.fault = QuoteFault::unclosed;
        at_ = line_end_ = content_end_ = text_.size();
        return;
      }
      const std::string_view piece = text_.substr(at_, stop - at_);
      out_.text += piece;
      at_ = stop + 1;
      if (stop > line_end_) {
        row_.lines += static_cast<std::size_t>(std::count(piece.begin(), piece.end(), dialect_.newline));
        find_line_end();
      }
      const char next = at_ < text_.size() ? text_[at_] : '\0';
      const bool is_escape = next == '"' || (next == '\\' && text_[stop] == '\\');
      if (!is_escape && text_[stop] == '"') break;
      out_.text += is_escape ? text_[at_++] : '\\';
    }
    if (!trimmed(take_to_delimiter()).empty()) row_.fault = QuoteFault::text_after_closing;
  }

  void finish_field(std::size_t start) {
    ++row_.fields;
    if (!trimmed(std::string_view(out_.text).substr(start)).empty()) row_.filled_fields = row_.fields;
    if (row_.fields > most_fields_) {
      out_.text.resize(start);
      return;
    }
    out_.ends.push_back(static_cast<std::uint32_t>(out_.text.size()));
    out_.text += '\n';
  }

  std::string_view text_;
  const Dialect& dialect_;
  std::size_t most_fields_;
  FieldBuffer& out_;
  ParsedRow row_;
  std::size_t at_ = 0;
  std::size_t line_end_ = 0;
  std::size_t content_end_ = 0;  // line_end_, less a CR
};

}  // namespace

std::string delimiter_name(char delimiter) {
  for (const auto& [known, name] : kDelimiterNames) {
    if (known == delimiter) return std::string(name);
  }
  return excerpt({&delimiter, 1});
}

ParsedRow parse_row(std::string_view text, const Dialect& dialect, std::size_t most_fields,
                    FieldBuffer& out) {
  return RowParser(text, dialect, most_fields, out).parse();
}

std::vector<std::string> take_row(std::string_view& text, const Dialect& dialect) {
  FieldBuffer buffer;
  // Growing would copy a huge row.
  buffer.text.reserve(std::min(text.find(dialect.newline), text.size()) + 1);
  text.remove_prefix(parse_row(text, dialect, kMaxColumns + 1, buffer).length);
  std::vector<std::string> fields;
  std::size_t start = 0;
  for (const std::uint32_t end : buffer.ends) {
    // Enough to judge a field by, without another copy of a huge one.
    fields.push_back(buffer.text.substr(start, std::min<std::size_t>(end - start, 64 * kKiB)));
    start = end + 1;
  }
  return fields;
}

std::string_view without_remark(std::string_view line, std::string_view mark) {
  for (std::size_t at = line.find(mark); at != kNowhere; at = line.find(mark, at + 1)) {
    if (at > 0 && !is_blank(line[at - 1])) continue;
    while (at > 0 && is_blank(line[at - 1])) --at;
    return line.substr(0, at);
  }
  return line;
}

bool is_well_quoted(std::string_view field) {
  if (field.size() < 2 || field.front() != '"' || field.back() != '"') return false;
  return escapes_every_quote(inside_quotes(field), '"') || escapes_every_quote(inside_quotes(field), '\\');
}

std::string_view without_quotes(std::string_view field) {
  return is_well_quoted(field) ? inside_quotes(field) : field;
}

void append_field(std::string& out, std::string_view value, const Dialect& dialect) {
  const bool spans = spans_lines(dialect.quotes);
  const auto is_special = [&](char c) {
    return c == '\n' || c == '\r' || (c == dialect.delimiter && c != kNoDelimiter) ||
           (dialect.delimiter == kBlanks && c == '\t') || (spans && c == '"');
  };
  const bool has_special =
      std::ranges::any_of(value, is_special) || (value.empty() && dialect.delimiter == kBlanks);
  const bool would_be_misread =
      trimmed(value).starts_with('"') || (!dialect.comment.empty() && value.starts_with(dialect.comment));
  if (!has_special && (dialect.quotes == Quotes::none || !would_be_misread)) {
    out += value;
    return;
  }
  if (dialect.quotes == Quotes::none || (!spans && value.find(dialect.newline) != kNowhere)) {
    fail(Fault::input,
         {"the value {} has a delimiter or a line break, which rows with {} cannot hold", excerpt(value),
          setting::kQuotes(name_of(dialect.quotes, kQuotesNames))},
         {"give {}", setting::kQuotes("csv")});
  }
  out += '"';
  const char escape = dialect.quotes == Quotes::backslash ? '\\' : '"';
  for (const char c : value) {
    if (c == '"' || c == escape) out += escape;
    out += c;
  }
  out += '"';
}

}  // namespace bloomtool
