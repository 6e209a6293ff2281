#include "input/text/row_splitter.h"

#include <algorithm>
#include <cassert>

#include "base/text.h"

namespace bloomtool {
namespace {

// A slice, its positions and its keys stay in the L1 cache.
constexpr std::size_t kSliceBytes = 8 * kKiB;
constexpr std::size_t kMaxIndexedBytes = 4 * kSliceBytes;
constexpr std::uint32_t kBeforeStart = ~std::uint32_t{0};

// Goes by the look of the row alone. Empty if that suggests nothing.
Message advice_for(std::string_view row, const ParsedRow& parsed, const RowFormat& format, bool is_first) {
  const Dialect& dialect = format.dialect;
  const auto has = [&](std::string_view part) { return row.find(part) != std::string_view::npos; };
  if (has({"\0", 1})) return advice_for_binary();
  for (const std::string_view mark : {"#", "//"}) {
    if (dialect.comment.empty() && row.starts_with(mark))
      return {"if such lines are comments, give {}", setting::kComment(text("'{}'", mark))};
  }
  if (has("\\\"") && dialect.quotes != Quotes::backslash)
    return {"if a backslash escapes a quote, as Spark writes it, give {}", setting::kQuotes("backslash")};
  if (has("\"") && !spans_lines(dialect.quotes) && std::ranges::count(row, '"') % 2 == 1)
    return {"if quotes may hold line breaks, give {}", setting::kQuotes("csv")};
  if (is_first && parsed.fault == QuoteFault::none && parsed.fields < format.columns)
    return {"if it is a title, give {}, and if it is the header, {}", setting::kSkipRows, setting::kHeader};
  if (has("\"") && dialect.quotes != Quotes::none &&
      (parsed.fault != QuoteFault::none || parsed.fields < format.columns))
    return {"if quotes are plain text in this file, give {}", setting::kQuotes("none")};
  if (parsed.has_at_least(format.needed_columns))
    return {"mend it, or if rows may differ in length, give {}", setting::kRagged};
  return {};
}

// Where quotes end with their line, they are all text unless one ends a field.
bool has_quote_at_field_end(std::string_view rows, char delimiter) {
  for (std::size_t at = rows.find('"'); at != std::string_view::npos; at = rows.find('"', at + 1)) {
    const char next = rows[rows.find_first_not_of(' ', at + 1)];
    if (next == delimiter || is_blank(next)) return true;
  }
  return false;
}

}  // namespace

void RowSplitter::start(const Chunk& chunk) {
  assert(chunk.text.empty() || chunk.text.back() == format_.dialect.newline);
  rest_ = chunk.text;
  line_ = chunk.first_line;
  positions_.resize(1 + kMaxIndexedBytes + kTextPadding);
  positions_[0] = kBeforeStart;
}

const RowBatch* RowSplitter::next() {
  while (!rest_.empty()) {
    const std::size_t newline = rest_.find(format_.dialect.newline, std::min(kSliceBytes, rest_.size() - 1));
    const std::string_view slice = rest_.substr(0, std::min(newline, rest_.size() - 1) + 1);
    if (!index_in_place(slice)) parse_slowly(slice.size());
    if (split_.rows > 0) return &split_;
  }
  if (fields_.text.capacity() > kMiB) std::string().swap(fields_.text);
  return nullptr;
}

// The groups must lie under their heading, however many fields the row has.
void RowSplitter::append_with_groups(std::size_t row, std::span<const std::string_view> groups,
                                     std::string& out) const {
  const Dialect& dialect = format_.dialect;
  FieldBuffer parsed;
  if (batch.origins != nullptr && dialect.delimiter != kNoDelimiter)
    parse_row(batch.raw(row), dialect, SIZE_MAX, parsed);
  if (parsed.ends.empty() || parsed.ends.size() == format_.columns)
    return RowReader::append_with_groups(row, groups, out);
  std::vector<std::string_view> fields;
  for (std::size_t start = 0; const std::uint32_t end : parsed.ends) {
    fields.push_back(std::string_view(parsed.text).substr(start, end - start));
    start = end + 1;
  }
  const std::string list = group_list(groups);
  while (fields.size() > format_.columns && fields.back().empty()) fields.pop_back();
  fields.resize(std::max(fields.size(), format_.columns));
  fields.insert(fields.begin() + static_cast<std::ptrdiff_t>(format_.columns), list);
  append_line(out, fields, dialect);
}

bool RowSplitter::index_in_place(std::string_view slice) {
  const Dialect& dialect = format_.dialect;
  if (dialect.delimiter == kBlanks) return false;
  if (!dialect.comment.empty() && without_remark(slice, dialect.comment).size() < slice.size()) return false;
  std::uint32_t* const ends = positions_.data() + 1;
  const char delimiter = dialect.delimiter == kNoDelimiter ? dialect.newline : dialect.delimiter;
  // A long row with few fields has room in positions_ too, and is then not copied.
  if (slice.size() > kMaxIndexedBytes &&
      kernels_.count_byte(slice, delimiter) + kernels_.count_byte(slice, dialect.newline) > kMaxIndexedBytes)
    return false;
  const TextSummary summary = kernels_.find_separators(slice, delimiter, dialect.newline, ends);
  const std::size_t columns = format_.columns;
  if (summary.separators != summary.newlines * columns) return false;
  unsigned misplaced = 0;
  const std::size_t unsure = columns > 1 ? summary.newlines : 0;
#pragma GCC unroll 4
  for (std::size_t row = 1; row <= unsure; ++row)
    misplaced |= static_cast<unsigned>(slice[positions_[row * columns]] ^ dialect.newline);
  if (misplaced != 0) return false;
  unsigned carriage_returns = 0;
  // A blank line that starts a list has no byte before it.
  for (std::size_t i = columns - 1; summary.returns > 0 && i < summary.separators; i += columns)
    carriage_returns += static_cast<unsigned>(ends[i] > 0 && slice[ends[i] - 1] == '\r');
  const bool may_have_totals = spec_.checks_totals && summary.has_upper_case;
  for (std::size_t i = 0; may_have_totals && i < summary.separators; i += columns) {
    if (starts_with_totals(slice.substr(positions_[i] + 1), dialect, format_.key_fields[0])) return false;
  }
  split_ = {summary.newlines, columns, slice.data(), ends, carriage_returns != 0};
  split_.has_upper_case = summary.has_upper_case;
  split_.has_odd_bytes = summary.has_odd_bytes;
  split_.has_quotes = summary.quotes > 0;
  split_.first_line = line_;
  if (summary.has_odd_bytes && slice.find(kByteOrderMark) != std::string_view::npos) return false;
  if (split_.strip_cr && summary.returns != carriage_returns && slice.find("\r\r") != std::string_view::npos)
    return false;
  if (summary.quotes > 0 && dialect.quotes != Quotes::none &&
      (spans_lines(dialect.quotes) || has_quote_at_field_end(slice, delimiter))) {
    if (!kernels_.quotes_only_enclose(slice, delimiter, dialect.newline)) return false;
    if (dialect.quotes == Quotes::backslash && slice.find('\\') != std::string_view::npos) return false;
    split_.strip_quotes = true;
  }
  rest_.remove_prefix(slice.size());
  line_ += summary.newlines;
  return true;
}

void RowSplitter::parse_slowly(std::size_t length) {
  const std::size_t columns = format_.columns;
  fields_.text.clear();
  fields_.text.reserve(length + 2 * kTextPadding);
  fields_.ends.assign(1, kBeforeStart);
  origins_.clear();
  for (const std::size_t stop = rest_.size() - length; rest_.size() > stop;) {
    const std::size_t text_before = fields_.text.size();
    const ParsedRow row = parse_row(rest_, format_.dialect, columns, fields_);
    const bool fits =
        row.fits(columns) || (spec_.ragged && row.has_at_least(format_.needed_columns) && !row.is_blank());
    if (fits && !(spec_.checks_totals && starts_with_totals(rest_, format_.dialect, format_.key_fields[0]))) {
      for (std::size_t column = row.fields; column < columns; ++column) {
        fields_.ends.push_back(static_cast<std::uint32_t>(fields_.text.size()));
        fields_.text += '\n';
      }
      origins_.push_back({rest_.substr(0, row.length), line_});
    } else {
      fields_.text.resize(text_before);
      fields_.ends.resize(1 + origins_.size() * columns);
      if (!row.is_blank()) {
        // An earlier row may yet prove bad in another way, and the first is the one to report.
        if (!origins_.empty()) break;
        reject(row);
      }
    }
    rest_.remove_prefix(row.length);
    line_ += row.lines;
  }
  fields_.text.append(kTextPadding, '\0');
  split_ = {origins_.size(), columns, fields_.text.data(), fields_.ends.data() + 1};
  split_.origins = origins_.data();
}

void RowSplitter::reject(const ParsedRow& row) {
  // These may have swallowed good rows, so they are never skipped.
  const bool runs_on = row.fault == QuoteFault::unclosed || row.lines > 1;
  if (format_.skip_bad_rows && !runs_on) {
    ++skipped_bad_rows;
    return;
  }
  if (row.fits(format_.columns)) {
    throw BadRow(format_.name, line_, "it seems to be a row of totals",
                 {"give {} to leave it out, or {} if it is data", setting::kSkipBadRows, setting::kRagged});
  }
  std::string cause = "text follows a closing quote";
  if (row.fault == QuoteFault::unclosed) {
    cause = "a quote opens here and never closes";
  } else if (runs_on) {
    cause = text("a quote opens here and runs on for {} into a malformed row", counted(row.lines, "line"));
  } else if (row.fault == QuoteFault::none) {
    cause = text("the row has {} where {} (delimiter: {}): {}", counted(row.fields, "field"),
                 spec_.ragged ? text("{} are needed", format_.needed_columns)
                              : text("the table has {}", counted(format_.columns, "column")),
                 delimiter_name(format_.dialect.delimiter), excerpt(trimmed(rest_.substr(0, row.length))));
  }
  const Message advice =
      advice_for(rest_.substr(0, std::min(row.length, kSampleBytes)), row, format_, line_ == 1);
  if (runs_on) throw BadRow(format_.name, line_, cause, advice);
  object_to_row(format_, line_, cause, advice);
}

}  // namespace bloomtool
