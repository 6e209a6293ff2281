#include "input/dialect/resolve.h"

#include <array>
#include <cctype>

#include "base/error.h"
#include "base/text.h"
#include "imdb/preset.h"
#include "input/dialect/list_grammars.h"

namespace bloomtool {
namespace {

constexpr std::array<char, 4> kUsualDelimiters{'\t', ',', ';', '|'};
constexpr std::size_t kMaxTitleLines = 100;

// A row that is proven to be the header, and the dialect in which it is.
struct Header {
  Dialect dialect;
  std::size_t start = 0;  // of its line
  std::size_t names_start = 0;
};

bool occurs_outside_quotes(std::string_view text, char byte) {
  bool is_quoted = false;
  for (const char each : text) {
    if (each == byte && !is_quoted) return true;
    is_quoted ^= each == '"';
  }
  return is_quoted && text.find(byte) != std::string_view::npos;
}

// The length of what stands before the names in a comment: its mark, and any label of Zeek's or the W3C's.
std::size_t comment_prefix_length(std::string_view line, std::string_view mark) {
  for (const std::string_view label : {"#fields\t", "#Fields: "}) {
    if (line.starts_with(label)) return label.size();
  }
  return line.starts_with(mark) ? mark.size() : 0;
}

class Resolver {
 public:
  Resolver(const TableSpec& options, const StoredSpec& stored, const TextSample& sample)
      : options_(options), stored_(stored), sample_(sample), spec_(options) {
    spec_.newline = sample.newline;
  }

  TableSpec as_lines() {
    const Dialect dialect{kNoDelimiter, sample_.newline,
                          options_.quotes == Quotes::detect ? Quotes::none : options_.quotes};
    if (options_.line_check == LineCheck::csv) spec_.checked_delimiter = delimiter_of_csv();
    if (spec_.checked_delimiter == kNoDelimiter) spec_.line_check = LineCheck::none;
    return as_list(dialect);
  }

  TableSpec as_text() {
    spec_.kind = TableKind::empty;
    spec_.line_check = LineCheck::none;
    const bool is_blank =
        sample_.text.find_first_not_of(stored_.keeps_blanks ? "\r\n" : " \t\r\n") == std::string_view::npos;
    if (is_blank && !sample_.is_partial) return spec_;
    if (is_blank) refuse("its start is blank", {"pass over that with {}", setting::kSkipRows});
    take_excel_hint();
    if (const std::optional<Header> header = find_header()) return as_table(header->dialect, header);
    const char delimiter = spec_.delimiter ? *spec_.delimiter : choose_delimiter();
    if (delimiter != kNoDelimiter) return as_table(dialect_for(delimiter), std::nullopt);
    if (!options_.delimiter) spec_.line_check = LineCheck::list;
    spec_.checked_delimiter = stored_.columns.delimiter;
    if (wants_columns() || stored_.has_delimiter(kNoDelimiter))
      return as_table(dialect_for(delimiter), std::nullopt);
    return as_list({kNoDelimiter, sample_.newline, known_quotes(kNoDelimiter).value_or(Quotes::none)});
  }

 private:
  std::string_view body() const { return sample_.text.substr(start_); }
  std::string comment() const { return options_.comment.value_or(""); }
  bool wants_columns() const { return needs_columns(options_, stored_, sample_.partitions); }

  [[noreturn]] void refuse(const Message& cause, const Message& remedy) const {
    fail(Fault::input, {"{}: {}", sample_.name, cause}, remedy);
  }

  // From the option, or else from the inputs that had this delimiter. Where those differ, quotes count.
  std::optional<Quotes> known_quotes(char delimiter) const {
    if (options_.quotes != Quotes::detect) return options_.quotes;
    std::optional<Quotes> known;
    for (const TableSpec& earlier : stored_.dialects) {
      if (earlier.delimiter.value_or(delimiter) != delimiter || earlier.quotes == Quotes::detect) continue;
      // That lines were taken as they are says nothing of tables.
      if (earlier.quotes == Quotes::none && delimiter == kNoDelimiter && !stored_.has_delimiter(delimiter))
        continue;
      if (known.value_or(Quotes::none) == Quotes::none) known = earlier.quotes;
    }
    return known;
  }

  Dialect dialect_for(char delimiter, std::optional<Quotes> quotes) const {
    const bool is_line_bound = delimiter == '\t' || delimiter == kBlanks || delimiter == kNoDelimiter;
    Dialect dialect{delimiter, sample_.newline, quotes.value_or(is_line_bound ? Quotes::field : Quotes::csv)};
    if (delimiter == kBlanks && spans_lines(dialect.quotes)) dialect.quotes = Quotes::field;
    dialect.comment = comment();
    return dialect;
  }
  Dialect dialect_for(char delimiter) const { return dialect_for(delimiter, known_quotes(delimiter)); }

  // Excel reads a first line such as sep=; as the delimiter.
  void take_excel_hint() {
    std::string_view line = sample_.text.substr(0, sample_.next_line(0));
    line = without_quotes(line.substr(0, line.find_first_of("\r\n")));
    if (line.size() != 5 || ascii_lower(line.substr(0, 4)) != "sep=" || std::isalnum(line[4] & 0xff) != 0)
      return;
    start_ = sample_.next_line(0);
    if (!spec_.delimiter && stored_delimiters_that_split().empty()) spec_.delimiter = line[4];
  }

  // The highest header in any dialect that the options allow. At one height, a stored dialect comes first.
  std::optional<Header> find_header() const {
    if (options_.header == HeaderRow::absent) return std::nullopt;
    std::vector<char> delimiters = stored_.delimiters();
    delimiters.insert(delimiters.end(), kUsualDelimiters.begin(), kUsualDelimiters.end());
    delimiters.insert(delimiters.end(), {kBlanks, kNoDelimiter});
    if (spec_.delimiter) delimiters = {*spec_.delimiter};
    std::optional<Header> highest;
    const auto search = [&](const Dialect& dialect) {
      if (auto found = find_header_in(dialect, highest ? highest->start : sample_.text.size()))
        highest = found;
    };
    for (const char delimiter : delimiters) {
      search(dialect_for(delimiter));
      if (options_.quotes == Quotes::detect && known_quotes(delimiter))
        search(dialect_for(delimiter, std::nullopt));
    }
    return highest;
  }

  // Looks at the lines that start before `end`. The lines above a header must be titles, which are less full
  // than it. A header in a comment yields to one in the first row.
  std::optional<Header> find_header_in(const Dialect& dialect, std::size_t end) const {
    std::optional<Header> commented;
    std::vector<Fields> titles;
    for (std::size_t at = start_; at < end && titles.size() <= kMaxTitleLines; at = sample_.next_line(at)) {
      std::string_view line = sample_.text.substr(at, sample_.next_line(at) - at);
      const std::size_t prefix = comment_prefix_length(line, dialect.comment);
      line.remove_prefix(prefix);
      Fields row = take_row(line, dialect);
      if (filled_fields(row) == 0) continue;
      if (is_header(row, titles, sample_.text.substr(sample_.next_line(at)), dialect, prefix > 0)) {
        commented = Header{dialect, at, at + prefix};
        if (prefix == 0) break;
      } else if (prefix == 0) {
        if (commented || dialect.delimiter == kNoDelimiter) break;
        titles.push_back(std::move(row));
      }
    }
    return commented;
  }

  bool is_header(const Fields& row, std::span<const Fields> titles, std::string_view rest,
                 const Dialect& dialect, bool is_comment) const {
    const bool is_known_delimiter = spec_.delimiter || stored_.has_delimiter(dialect.delimiter);
    // Any title has words with blanks between them.
    const bool is_named =
        (is_known_delimiter || dialect.delimiter != kBlanks) && has_needed_name(row, options_, stored_);
    if (!is_named && !index_of_name(row, preset::kKey)) return false;
    if ((row.size() == 1) != (dialect.delimiter == kNoDelimiter)) return false;
    SampleRows below(rest, dialect);
    const bool is_preset = preset::is_header(row, below.rows);
    if (!is_named && !is_preset) return false;
    const auto may_be_data = [&](const Fields& title) {
      if (is_preset && std::ranges::any_of(title, preset::is_key)) return true;
      return filled_fields(title) >= filled_fields(row) && !(is_preset && index_of_name(row, preset::kGroup));
    };
    if (std::ranges::any_of(titles, may_be_data)) return false;
    // A name that came from a first row's look may be a key. It heads only a row with that look, and not if
    // the key is chosen by its number.
    if (!is_preset && column_from(options_.key_column).name.empty() &&
        starts_like_stored_table(row, stored_, dialect.delimiter)) {
      below.rows.insert(below.rows.begin(), row);
      return options_.key_column.empty() && below.start_like_a_header();
    }
    if (below.rows.empty()) return titles.empty() || is_known_delimiter || is_preset;
    if (is_comment || dialect.delimiter == kBlanks) return below.usual_width == row.size() || options_.ragged;
    return row.size() == 1 || is_known_delimiter || dialect.delimiter == '\t' || below.split_share() > 0;
  }

  std::vector<char> stored_delimiters_that_split() const {
    std::vector<char> stored = stored_.delimiters();
    std::erase_if(stored,
                  [&](char each) { return !SampleRows(body(), dialect_for(each)).are_mostly_split(); });
    return stored;
  }

  // For a text without a proven header. No delimiter means a list.
  char choose_delimiter() const {
    const std::vector<char> stored = stored_delimiters_that_split();
    if (stored.size() > 1) refuse_to_choose(stored[0], stored[1]);
    const std::vector<char> guesses = guess_delimiters();
    if (guesses.empty() && stored.empty()) return kNoDelimiter;
    const SampleRows rows(body(), dialect_for(guesses.empty() ? stored[0] : guesses[0]));
    // One row shows no pattern, so it cannot speak against what is stored.
    const bool is_pattern = rows.rows.size() > 1;
    if (!stored.empty()) {
      const bool is_ruled_out =
          std::ranges::count(kUsualDelimiters, stored[0]) > std::ranges::count(guesses, stored[0]);
      if (is_ruled_out && !guesses.empty() && is_pattern && rows.are_regular())
        refuse_to_choose(stored[0], guesses[0]);
      return stored[0];
    }
    if (stored_.had_one_column() && !is_pattern && !sample_.is_partial && !wants_columns())
      return kNoDelimiter;
    if (guesses.size() > 1) refuse_to_choose(guesses[0], guesses[1]);
    return guesses[0];
  }

  [[noreturn]] void refuse_to_choose(char one, char other) const {
    refuse(
        {"the delimiter could be {} or {}", delimiter_name(one), delimiter_name(other)},
        {"say which with {}, or give {} to take each line as a key", setting::kDelimiter, setting::kLines});
  }

  // The delimiters that make a table of the sample.
  std::vector<char> guess_delimiters() const {
    const std::string without = text_without_remarks();
    std::string_view text = without.empty() ? body() : without;
    // Neither a code fence nor a long preamble must make a list of the table within.
    if (text.starts_with("```")) text = text.substr(0, text.find("```", 3));
    while (text.starts_with('#') || text.starts_with("```"))
      text.remove_prefix(TextSample{text, sample_.newline}.next_line(0));
    // The reader stops at such a line of a list, and names its format.
    if (!wants_columns() && std::ranges::any_of(data_lines({text, sample_.newline}, ""), grammar_of_line))
      return {};
    std::vector<std::pair<char, SampleRows>> splitting;
    for (const char delimiter : kUsualDelimiters) {
      if (!occurs_outside_quotes(text, delimiter) && options_.quotes != Quotes::none) continue;
      SampleRows rows(text, dialect_for(delimiter));
      // Text is full of commas, and seldom holds a tab.
      if ((delimiter == '\t' && rows.are_mostly_split()) ||
          index_of_name(names_by_content(rows), preset::kGroup))
        return {delimiter};
      if (rows.are_mostly_split()) splitting.emplace_back(delimiter, std::move(rows));
    }
    const Fields names = names_by_content(SampleRows(text, dialect_for(kBlanks)));
    if (index_of_name(names, preset::kGroup) || (!names.empty() && splitting.empty() && wants_columns()))
      return {kBlanks};
    const auto any = [&](auto test) {
      return std::ranges::any_of(splitting, test, &decltype(splitting)::value_type::second);
    };
    if (!wants_columns() && !any(&SampleRows::are_regular)) return {};
    const bool splits_first_row = any([](const SampleRows& rows) { return rows.rows[0].size() > 1; });
    const bool has_decimals = splitting.size() > 1 && splitting[1].second.have_only_decimal_commas();
    std::vector<char> delimiters;
    for (const auto& [delimiter, rows] : splitting) {
      if ((rows.rows[0].size() > 1 || !splits_first_row) && !(delimiter == ',' && has_decimals))
        delimiters.push_back(delimiter);
    }
    return delimiters;
  }

  // The delimiters in a list's remarks must not make a table of it. Empty if there can be no remarks.
  std::string text_without_remarks() const {
    std::string text;
    if (comment().empty() || wants_columns()) return text;
    for (const std::string_view line : data_lines({body(), sample_.newline}, comment())) {
      // In "Apt #4" the mark may be part of a table's key.
      const std::string_view key = without_remark(line, comment());
      const std::string_view remark = line.substr(key.size());
      const bool is_remark = remark.starts_with('\t') || trimmed(remark).starts_with(comment() + " ");
      text.append(is_remark ? key : line) += sample_.newline;
    }
    return text;
  }

  // That of a CSV whose lines are taken whole, or none. In a TSV whose lines are all rows, a lone quote is
  // text.
  char delimiter_of_csv() const {
    for (const char delimiter : {',', ';', '\t'}) {
      if (delimiter == '\t' && SampleRows(body(), {delimiter, sample_.newline}).usual_share == 1) break;
      if (SampleRows(body(), {delimiter, sample_.newline, Quotes::csv}).are_regular()) return delimiter;
    }
    return kNoDelimiter;
  }

  Fields names_by_content(const SampleRows& rows) const {
    const Column& key = stored_.columns.key;
    const bool has_stored_ids = same_column_name(key.name, preset::kKey) && key.number > 0;
    return preset::names_by_content(rows.rows, rows.usual_width, has_stored_ids ? key.number - 1 : 0);
  }

  std::uint64_t lines_in(std::string_view text) const {
    return std::ranges::count(text, sample_.newline) +
           (text.empty() || text.ends_with(sample_.newline) ? 0 : 1);
  }

  TableSpec as_list(const Dialect& dialect) {
    const std::size_t first_line =
        options_.header == HeaderRow::present && !sample_.text.empty() ? sample_.next_line(0) : 0;
    spec_.kind = first_line < sample_.text.size() || sample_.is_partial ? TableKind::list : TableKind::empty;
    spec_.delimiter = kNoDelimiter;
    // The reader stops at a line in quotes while nothing says what they mean.
    if (spec_.line_check != LineCheck::list || dialect.quotes != Quotes::none) spec_.quotes = dialect.quotes;
    if (options_.header != HeaderRow::present) spec_.header = HeaderRow::absent;
    spec_.header_lines = first_line > 0 ? 1 : 0;
    return spec_;
  }

  TableSpec as_table(const Dialect& dialect, const std::optional<Header>& proven) {
    const std::size_t top = proven ? proven->start : first_filled_row(dialect);
    std::string_view rest = sample_.text.substr(proven ? proven->names_start : top);
    SampleRows rows(rest, dialect);
    // A row of words cannot be data where the key or the group is a number.
    const bool has_header =
        proven || options_.header == HeaderRow::present ||
        (options_.header == HeaderRow::detect && stored_.needs_numbers && rows.start_like_a_header());
    spec_.kind = rows.rows.empty() && !sample_.is_partial ? TableKind::empty : TableKind::delimited;
    spec_.delimiter = dialect.delimiter;
    spec_.quotes = dialect.quotes;
    // One column shows no delimiter that would tell a CSV, whose quotes may hold line breaks.
    if (dialect.delimiter == kNoDelimiter && dialect.quotes == Quotes::field &&
        spec_.line_check == LineCheck::none)
      spec_.line_check = LineCheck::csv;
    spec_.header = has_header ? HeaderRow::present : HeaderRow::absent;
    spec_.title_lines = lines_in(sample_.text.substr(0, top));
    if (rows.rows.empty()) return spec_;
    if (has_header) {
      spec_.names = std::move(rows.rows[0]);
      take_row(rest, dialect);
      spec_.header_lines = lines_in(sample_.text.substr(top, sample_.text.size() - rest.size() - top));
      rows = SampleRows(rest, dialect);
      fit_names_to(rows);
    } else {
      // A first row that only looks like a header is taken both ways: it names the columns, and it is data.
      spec_.names = options_.header == HeaderRow::detect && rows.start_like_a_header()
                        ? rows.rows[0]
                        : names_by_content(rows);
    }
    if (!rows.rows.empty()) spec_.first_row = rows.rows[0];
    std::size_t width = has_header ? spec_.names.size() : std::max(rows.usual_width, spec_.names.size());
    for (const Fields& row : rows.rows)
      width = options_.ragged && !has_header ? std::max(width, row.size()) : width;
    if (width > kMaxColumns) {
      fail(Fault::limit,
           {"{}: it has more than {} columns, which is the limit", sample_.name, with_commas(kMaxColumns)});
    }
    if (!spec_.names.empty()) spec_.names.resize(width);
    if (spec_.names.size() > 1 && options_.header == HeaderRow::detect) spec_.line_check = LineCheck::header;
    spec_.width = static_cast<std::uint32_t>(width);
    spec_.checks_totals = width > 1 && !options_.ragged && !rows.may_have_key_named_total();
    spec_.checks_escapes = dialect.quotes == Quotes::csv && options_.quotes == Quotes::detect;
    return spec_;
  }

  std::size_t first_filled_row(const Dialect& dialect) const {
    std::size_t at = start_;
    for (std::string_view rest = body(); !rest.empty() && filled_fields(take_row(rest, dialect)) == 0;)
      at = sample_.text.size() - rest.size();
    return at;
  }

  void fit_names_to(const SampleRows& rows) {
    Fields& names = spec_.names;
    while (names.size() > std::max<std::size_t>(rows.usual_width, 1) && names.back().empty())
      names.pop_back();
    // R gives no name to the column of row numbers that it writes first.
    const auto is_numbered = [&](const Fields& row) {
      return row.size() == names.size() + 1 && !row.back().empty() && to_unsigned(row[0]);
    };
    const Column& key = stored_.columns.key;
    const bool was_numbered = key.number > 1 && index_of_name(names, key.name) == key.number - 2;
    if (!rows.rows.empty() && (rows.rows[0][0] == "1" || was_numbered) &&
        std::ranges::all_of(rows.rows, is_numbered))
      names.insert(names.begin(), "");
  }

  const TableSpec& options_;
  const StoredSpec& stored_;
  const TextSample& sample_;
  TableSpec spec_;
  std::size_t start_ = 0;  // after Excel's line
};

}  // namespace

TableSpec resolve(const TableSpec& options, const StoredSpec& stored, const TextSample& sample) {
  Resolver resolver(options, stored, sample);
  TableSpec spec = options.kind == TableKind::list ? resolver.as_lines() : resolver.as_text();
  if (spec.has_rows()) choose_columns(spec, options, stored, {spec, sample.name}, sample.partitions);
  // To take that row both ways would make a group of the column's name.
  if (spec.group && spec.header == HeaderRow::absent && spec.is_named_by_first_row())
    fail(Fault::input, {"{}: its first row looks like a header", sample.name},
         {"give {} if it is one, and otherwise {}", setting::kHeader, setting::kNoHeader});
  return spec;
}

}  // namespace bloomtool
