#include "input/text/checked_rows.h"

#include <algorithm>

#include "base/utf8.h"
#include "input/dialect/list_grammars.h"

namespace bloomtool {
namespace {

bool has(std::string_view text, char byte) { return text.find(byte) != std::string_view::npos; }

// The mark of a remark that follows a name, or "". "Apt #4" has none, and neither has a line that starts with
// one.
std::string_view remark_mark(std::string_view line) {
  const std::string_view word = line.substr(0, line.find_first_of(" \t"));
  if (word.size() == line.size() || word.starts_with('#')) return {};
  const std::string_view rest = trimmed(line.substr(word.size()));
  if (line.find(" # ") != std::string_view::npos) return "#";
  for (const std::string_view mark : {"#", ";", "//"}) {
    if (!rest.starts_with(mark)) continue;
    if (rest.size() == mark.size() || is_blank(rest[mark.size()]) || has(word, '.')) return mark;
  }
  return {};
}

}  // namespace

const RowBatch* CheckedRows::next() {
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  const RowBatch* const batch = RowSplitter::next();
  if (batch == nullptr || !may_have_suspect(*batch)) return batch;
  sound_ = *batch;
  try {
    for (sound_.rows = 0; sound_.rows < batch->rows; ++sound_.rows) check(*batch, sound_.rows);
  } catch (const BadRow&) {
    if (sound_.rows == 0) throw;
    failure_ = std::current_exception();
  }
  return &sound_;
}

// A quick look, which rules out nearly every batch of a table or of plain keys.
bool CheckedRows::may_have_suspect(const RowBatch& batch) const {
  const std::string_view bytes = batch.bytes();
  if (spec_.line_check == LineCheck::csv) return batch.has_quotes;
  if (spec_.line_check == LineCheck::list) {
    const std::size_t returns = batch.strip_cr ? batch.rows : 0;
    return batch.has_quotes || batch.origins != nullptr || has(bytes, ' ') || has(bytes, '\t') ||
           has(bytes, ':') || has(bytes, spec_.checked_delimiter) ||
           kernels().count_byte(bytes, '\r') != returns || spec_.newline == '\r';
  }
  if (spec_.line_check == LineCheck::none) return false;
  // If the first row lacks some byte of the key's name, the others likely do too.
  const std::string_view name = spec_.names[spec_.key[0]];
  const std::size_t rare = name.find_first_not_of(bytes.substr(0, batch.ends[batch.columns - 1]));
  return rare == std::string_view::npos || has(bytes, name[rare]);
}

void CheckedRows::check(const RowBatch& batch, std::size_t row) const {
  if (spec_.line_check == LineCheck::list) check_list_line(trimmed(batch.field(row, 0)), batch.line(row));
  if (spec_.line_check != LineCheck::header) return check_quotes_close(batch.raw(row), batch.line(row));
  const std::vector<std::string>& names = spec_.names;
  const std::string_view key = batch.field(row, spec_.key[0]);
  if (key == names[spec_.key[0]] || std::find(names.begin(), names.end(), key) == names.end()) return;
  std::vector<std::string_view> fields(names.size());
  for (std::size_t column = 0; column < fields.size(); ++column) fields[column] = batch.field(row, column);
  if (!std::is_permutation(fields.begin(), fields.end(), names.begin(), std::equal_to<std::string_view>()))
    return;
  throw BadRow(format_.name, batch.line(row), "the header comes again with its columns in another order",
               {"if files were joined, name them one by one; if this row is data, give {} or {}",
                setting::kHeader, setting::kNoHeader});
}

void CheckedRows::check_quotes_close(std::string_view line, std::uint64_t number) const {
  const bool is_list = spec_.line_check == LineCheck::list;
  if (!has(line, '"') || spans_lines(spec_.quotes) || (is_list && spec_.quotes == Quotes::none)) return;
  FieldBuffer unused;
  const Dialect csv{is_list ? kNoDelimiter : spec_.checked_delimiter, spec_.newline, Quotes::csv};
  if (parse_row(line, csv, 0, unused).fault != QuoteFault::unclosed) return;
  throw BadRow(
      format_.name, number, "the line ends inside quotes, so it may be a part of a CSV's record",
      csv.delimiter == kNoDelimiter
          ? Message("give {} if it is, and otherwise {}", setting::kQuotes("csv"), setting::kQuotes("none"))
          : Message("name the columns to compare with {}, or give {} to take each line alone", setting::kKey,
                    setting::kLines));
}

void CheckedRows::check_list_line(std::string_view line, std::uint64_t number) const {
  const auto stop = [&](const Message& cause, const Message& way_out) {
    throw BadRow(format_.name, number, {"{} {}", excerpt(line), cause},
                 {"{}, or give {} to take each line as it is", way_out, setting::kLines});
  };
  if (const ListGrammar* grammar = grammar_of_line(line))
    stop(text("looks like a line of {}", grammar->what), {"give {}", setting::kInputFormat(grammar->name)});
  if (const std::string_view mark = spec_.comment ? "" : remark_mark(line); !mark.empty())
    stop("seems to have a remark", {"give {} to drop remarks", setting::kComment(text("'{}'", mark))});
  if (spec_.quotes == Quotes::detect && is_well_quoted(line))
    stop("is in quotes, as in a CSV of one column", {"give {} to drop them", setting::kQuotes("field")});
  if (!spans_lines(spec_.quotes) && (has(line, '\r') || has(line, '\n')))
    stop("has another kind of line end inside", "if files were joined, name them one by one");
  if (spec_.checked_delimiter != kNoDelimiter && has(line, spec_.checked_delimiter)) {
    const std::string name = delimiter_name(spec_.checked_delimiter);
    stop(text("has a {}, the delimiter of the filter's table, though the first lines have none", name),
         {"give {} or {}", setting::kSkipRows, setting::kDelimiter(name)});
  }
}

}  // namespace bloomtool
