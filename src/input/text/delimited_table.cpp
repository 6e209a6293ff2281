#include <algorithm>

#include "base/text.h"
#include "input/dialect/list_grammars.h"
#include "input/dialect/resolve.h"
#include "input/text/row_splitter.h"

namespace bloomtool {
namespace {

bool has(std::string_view text, char byte) { return text.find(byte) != std::string_view::npos; }

// The mark of a remark that follows a name, or "". "Apt #4" has none, and neither has a line that starts with
// one.
std::string_view remark_mark(std::string_view line) {
  const std::string_view word = line.substr(0, std::min(line.find(' '), line.find('\t')));
  if (word.size() == line.size() || word.starts_with('#')) return {};
  const std::string_view rest = trimmed(line.substr(word.size()));
  if (line.find(" # ") != std::string_view::npos) return "#";
  for (const std::string_view mark : {"#", ";", "//"}) {
    if (!rest.starts_with(mark)) continue;
    if (rest.size() == mark.size() || is_blank(rest[mark.size()]) || has(word, '.')) return mark;
  }
  return {};
}

// Stops at the first row that shows the text to be something else than its spec says: a line of a list that
// is more than a key, a header that comes again in another order, or a key with Spark's escapes. Each row is
// judged alone, so the verdict is the same anywhere in the input.
class CheckedRows : public RowSplitter {
 public:
  using RowSplitter::RowSplitter;

  const RowBatch* next() override {
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
    const RowBatch* const rows = RowSplitter::next();
    if (rows == nullptr || !may_have_suspect(*rows)) return rows;
    sound_ = *rows;
    try {
      for (sound_.rows = 0; sound_.rows < rows->rows; ++sound_.rows) check(*rows, sound_.rows);
    } catch (const BadRow&) {
      if (sound_.rows == 0) throw;
      failure_ = std::current_exception();
    }
    return &sound_;
  }

 private:
  // A quick look, which rules out nearly every batch of a table or of plain keys.
  bool may_have_suspect(const RowBatch& rows) const {
    const std::string_view bytes = rows.bytes();
    if (spec_.checks_escapes && rows.has_quotes && has(bytes, '\\')) return true;
    if (spec_.line_check == LineCheck::csv) return rows.has_quotes;
    if (spec_.line_check == LineCheck::list) {
      std::size_t returns = 0;
      for (std::size_t row = 0; rows.strip_cr && row < rows.rows; ++row)
        returns += static_cast<std::size_t>(rows.bare_field(row, 0).ends_with('\r'));
      // Without a blank, only HASH:count and the rules of Adblock and dnsmasq have more than a key. Every
      // URL has a colon too.
      for (std::size_t row = 0, end = has(bytes, ':') || has(bytes, '=') ? rows.rows : 0; row < end; ++row) {
        const std::string_view line = rows.field(row, 0);
        if (has_digest_at_an_end(line) || may_be_dnsmasq_setting(line)) return true;
      }
      return rows.has_quotes || rows.origins != nullptr || has(bytes, '^') || has(bytes, ' ') ||
             has(bytes, '\t') || has(bytes, spec_.checked_delimiter) ||
             kernels().count_byte(bytes, '\r') != returns || spec_.newline == '\r';
    }
    if (spec_.line_check == LineCheck::none) return false;
    // If the first row lacks some byte of the key's name, the others likely do too.
    const std::string_view name = spec_.names[spec_.key[0]];
    const std::size_t rare = name.find_first_not_of(bytes.substr(0, rows.ends[rows.columns - 1]));
    return rare == std::string_view::npos || has(bytes, name[rare]);
  }

  void check(const RowBatch& rows, std::size_t row) const {
    if (spec_.checks_escapes && has(rows.raw(row), '\\')) check_escapes(rows, row);
    if (spec_.line_check == LineCheck::list) check_list_line(trimmed(rows.field(row, 0)), rows.line(row));
    if (spec_.line_check != LineCheck::header) return check_quotes_close(rows.raw(row), rows.line(row));
    const std::vector<std::string>& names = spec_.names;
    const std::string_view key = rows.field(row, spec_.key[0]);
    const auto is_key = [&](std::string_view name) {
      return !key.empty() && name.ends_with(key.back()) && name == key;
    };
    if (std::ranges::none_of(names, is_key) || key == names[spec_.key[0]]) return;
    std::vector<std::string_view> fields(names.size());
    for (std::size_t column = 0; column < fields.size(); ++column) fields[column] = rows.field(row, column);
    if (!std::is_permutation(fields.begin(), fields.end(), names.begin(), std::equal_to<std::string_view>()))
      return;
    throw BadRow(format_.name, rows.line(row), "the header comes again with its columns in another order",
                 {"if files were joined, name them one by one; if this row is data, give {} or {}",
                  setting::kHeader, setting::kNoHeader});
  }

  void check_escapes(const RowBatch& rows, std::size_t row) const {
    const Dialect spark{format_.dialect.delimiter, spec_.newline, Quotes::backslash};
    std::string_view rest = rows.raw(row);
    FieldBuffer unused;
    if (!parse_row(rest, spark, 0, unused).fits(rows.columns)) return;
    const Fields fields = take_row(rest, spark);
    for (std::size_t column = 0; column < rows.columns; ++column) {
      if (column != spec_.group && std::ranges::count(spec_.key, column) == 0) continue;
      if (rows.field(row, column).substr(0, kSampleBytes) == fields[column]) continue;
      throw BadRow(
          format_.name, rows.line(row), "a backslash in quotes may be text, or an escape as Spark's are",
          {"give {} if it is text, or else {}", setting::kQuotes("csv"), setting::kQuotes("backslash")});
    }
  }

  void check_quotes_close(std::string_view line, std::uint64_t number) const {
    const bool is_list = spec_.line_check == LineCheck::list;
    if (!has(line, '"') || spans_lines(spec_.quotes) || (is_list && spec_.quotes == Quotes::none)) return;
    FieldBuffer unused;
    const Dialect csv{is_list ? kNoDelimiter : spec_.checked_delimiter, spec_.newline, Quotes::csv};
    if (parse_row(line, csv, 0, unused).fault != QuoteFault::unclosed) return;
    throw BadRow(
        format_.name, number, "the line ends inside quotes, so it may be a part of a CSV's record",
        csv.delimiter == kNoDelimiter
            ? Message("give {} if it is, and otherwise {}", setting::kQuotes("csv"), setting::kQuotes("none"))
            : Message("name the columns to compare with {}, or give {} to take each line alone",
                      setting::kKey, setting::kLines));
  }

  void check_list_line(std::string_view line, std::uint64_t number) const {
    const auto stop = [&](const Message& cause, const Message& way_out) {
      throw BadRow(format_.name, number, {"{} {}", excerpt(line), cause},
                   {"{}, or give {} to take each line as it is", way_out, setting::kLines});
    };
    if (const ListGrammar* grammar = grammar_of_line(line))
      stop(text("looks like a line of {}", grammar->what),
           {"give {}{}{}",
            grammar == &kHostsGrammar
                ? Message("{}, or for a filter of text ", setting::kInputFormat(kBlocklistGrammar.name))
                : "",
            setting::kInputFormat(grammar->name),
            has(line, '\t') ? Message(", or {} for a table", setting::kDelimiter("tab")) : ""});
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

  RowBatch sound_;  // the rows before the one that fails
  std::exception_ptr failure_;
};

// Damage, binary data and UTF-16 all show first as a text that makes no sense, and are the causes worth
// telling.
TableSpec resolve_or_explain(TableInput& input) {
  const TextSample sample = input.sample();
  TableSpec& options = input.options;
  // A record holds, unless its file has been saved anew with another delimiter.
  if (input.is_record && options.delimiter.value_or(kNoDelimiter) != kNoDelimiter &&
      options.delimiter != kBlanks && sample.text.find(*options.delimiter) == std::string_view::npos)
    options.forget_dialect();
  try {
    return resolve(options, input.stored, sample);
  } catch (const Error&) {
    input.file.bytes.look_for_damage();
    if (sample.text.substr(0, sample.next_line(0) + 1).find('\0') == std::string_view::npos) throw;
    throw BadRow(sample.name, 1, "it has a zero byte", advice_for_binary());
  }
}

// Delimited text, or a list with one key a line. Its spec is resolved on construction.
class DelimitedTable : public Table {
 public:
  explicit DelimitedTable(TableInput& input) : Table(input) {
    const TextSample sample = input.sample();
    if (!spec.is_resolved()) spec = resolve_or_explain(input);
    format.dialect.delimiter = spec.delimiter.value_or(kNoDelimiter);
    format.dialect.quotes = spec.quotes == Quotes::detect ? Quotes::none : spec.quotes;
    format.columns = spec.width;

    std::size_t at = 0;
    const auto take_lines = [&](std::uint64_t lines) {
      const std::size_t start = at;
      for (; lines > 0; --lines) at = sample.next_line(at);
      return sample.text.substr(start, at - start);
    };
    take_lines(spec.title_lines);
    preamble.heading = take_lines(spec.header_lines);
    take_text(input, at);
  }

  void take_first_row_as_header() override {
    if (spec.header != HeaderRow::absent) return;
    std::string row = source.peek(kSampleBytes);
    row.resize(TextSample{row, spec.newline}.next_line(0));
    if (row.size() == kSampleBytes) return;
    spec.header = HeaderRow::present;
    spec.names = std::exchange(spec.first_row, {});
    spec.names.resize(spec.width);
    preamble.heading = row;
    for (std::size_t taken = 0; taken < row.size();) taken += source.read_some(std::span(row).subspan(taken));
    ++format.first_line;
  }

  std::unique_ptr<RowReader> make_reader() const override { return std::make_unique<CheckedRows>(*this); }

  Message description() const override {
    if (!spec.is_table()) return described("one key a line");
    const char delimiter = format.dialect.delimiter;
    const std::string words = described(text(
        "{}, {}", delimiter == kNoDelimiter ? "one column" : delimiter_name(delimiter) + "-separated",
        spec.header == HeaderRow::present ? text("header on line {}", spec.skip_rows + spec.title_lines + 1)
                                          : "no header"));
    if (!spec.is_named_by_first_row()) return words;
    return {"{} (the first row only looks like one, so it is data too; {} leaves it out)", words,
            setting::kHeader};
  }
};

}  // namespace

extern const InputFormat kDelimitedFormat{
    .name = "table",
    .recognises = [](TableInput& /*input*/) { return true; },
    .open = [](TableInput& input) -> std::unique_ptr<Table> {
      return std::make_unique<DelimitedTable>(input);
    },
};

}  // namespace bloomtool
