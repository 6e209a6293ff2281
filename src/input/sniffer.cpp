#include "input/sniffer.h"

#include <algorithm>
#include <cctype>
#include <utility>

#include "base/error.h"
#include "input/sample_rows.h"

namespace bloomtool {
namespace {

constexpr std::size_t kMostRowsAboveHeader = 100;

bool has_name(const Fields& row, std::string_view name) {
  return std::any_of(row.begin(), row.end(),
                     [&](const std::string& field) { return same_column_name(field, name); });
}

class Sniffer {
 public:
  Sniffer(std::string_view sample, char newline, const ReadOptions& options, const Expectation& expected)
      : sample_(sample),
        newline_(newline),
        options_(options),
        expected_(expected),
        given_(options.delimiter) {}

  Sniffed run() {
    if (expected_.lines) return as_lines();
    take_excel_hint();
    for (const char delimiter : candidates()) {
      if (const auto start = find_known_header(delimiter)) return as_table(delimiter, *start, true);
    }
    const char delimiter = choose_delimiter();
    const SampleRows rows(body(), trial(delimiter));
    const bool is_named_column =
        delimiter == kNoDelimiter && !rows.rows().empty() && names_a_column(rows.rows()[0]);
    const bool has_header = options_.header == HeaderRow::detect
                                ? is_named_column ||
                                      (delimiter != kNoDelimiter && rows.first_row_stands_out()) ||
                                      expected_.needs_header
                                : options_.header == HeaderRow::present;
    if (delimiter == kNoDelimiter && !has_header && !expected_.wants_columns) return as_lines();
    return as_table(delimiter, first_filled_row(delimiter), has_header);
  }

 private:
  std::string_view body() const { return sample_.substr(start_); }
  std::size_t next_line(std::size_t from) const {
    return std::min(sample_.find(newline_, from), sample_.size() - 1) + 1;
  }

  std::vector<char> candidates() const {
    return given_ ? std::vector{*given_} : std::vector{'\t', ',', ';', '|', kBlanks};
  }

  static bool is_line_bound(char delimiter) {
    return delimiter == '\t' || delimiter == kBlanks || delimiter == kNoDelimiter;
  }

  Dialect trial(char delimiter) const {
    Quotes quotes = options_.quotes;
    if (quotes == Quotes::detect) quotes = is_line_bound(delimiter) ? Quotes::field : Quotes::csv;
    if (quotes == Quotes::csv && delimiter == kBlanks) quotes = Quotes::field;
    const std::size_t end = sample_.find('\n');
    return {delimiter, newline_, quotes,
            end != std::string_view::npos && end > 0 && sample_[end - 1] == '\r'};
  }

  void take_excel_hint() {
    if (sample_.empty()) return;
    std::string_view line = sample_.substr(0, next_line(0));
    while (line.ends_with('\n') || line.ends_with('\r')) line.remove_suffix(1);
    if (is_well_quoted(line)) line = line.substr(1, line.size() - 2);
    if (line.size() != 5 || ascii_lower(line.substr(0, 4)) != "sep=" || std::isalnum(line[4] & 0xff) != 0)
      return;
    if (!given_) given_ = line[4];
    start_ = next_line(0);
  }

  bool names_a_column(const Fields& row) const {
    return std::any_of(expected_.names.begin(), expected_.names.end(),
                       [&](const std::string& name) { return has_name(row, name); });
  }

  // A row with a known name in it, unless the rows above it look like data.
  std::optional<std::size_t> find_known_header(char delimiter) const {
    if (options_.header == HeaderRow::absent) return std::nullopt;
    std::vector<Fields> above;
    for (std::size_t at = start_; at < sample_.size() && above.size() <= kMostRowsAboveHeader;
         at = next_line(at)) {
      std::string_view line = sample_.substr(at, next_line(at) - at);
      Fields row = take_row(line, trial(delimiter));
      const bool may_split = given_ || delimiter != kBlanks ||
                             (row.size() <= 4 && has_name(row, kImdbKey) && has_name(row, kImdbRating));
      const bool is_comment = row[0].starts_with('#') && row[0].size() > 1;
      if (row.size() > 1 && may_split && names_a_column(row) &&
          (!is_comment || heads_the_rest(delimiter, at))) {
        if (looks_like_data(above, filled_fields(row))) return std::nullopt;
        if (given_ || delimiter == '\t' || heads_the_rest(delimiter, at)) return at;
      }
      above.push_back(is_comment ? Fields() : std::move(row));
    }
    return std::nullopt;
  }

  // Whether the rows below have the delimiter too, and none of the next few is a likelier header.
  bool heads_the_rest(char delimiter, std::size_t at) const {
    const SampleRows below(sample_.substr(next_line(at)), trial(delimiter));
    if (below.rows().empty()) return true;
    return below.share_split() > 0 && !(sample_[at] == '#' && names_a_column(below.rows()[0]));
  }

  static bool looks_like_data(const std::vector<Fields>& rows, std::size_t header_fields) {
    std::size_t full = 0;
    for (const Fields& row : rows) {
      if (row.size() > 1 && std::any_of(row.begin(), row.end(), is_imdb_id)) return true;
      full += static_cast<std::size_t>(filled_fields(row) >= header_fields);
    }
    return full > 1 && 2 * full > rows.size();
  }

  char choose_delimiter() const {
    if (given_) return *given_;
    std::vector<char> regular;
    char fallback = kNoDelimiter;
    for (const char delimiter : candidates()) {
      const SampleRows rows(body(), trial(delimiter));
      if (rows.rows().empty()) return kNoDelimiter;
      if (rows.imdb_ratings_column()) return delimiter;
      if (delimiter == kBlanks) {
        const bool are_pairs = expected_.blank_pairs && rows.usual_width() == 2 && rows.usual_share() == 1;
        return regular.empty() && fallback == kNoDelimiter && are_pairs ? kBlanks : settle(regular, fallback);
      }
      const bool first_splits = rows.rows()[0].size() > 1;
      if (delimiter == '\t' && (rows.share_split() > 0.5 || (first_splits && rows.share_split() == 0.5)))
        return '\t';
      if (rows.usual_width() > 1 && rows.usual_share() >= 0.9) regular.push_back(delimiter);
      if (fallback == kNoDelimiter && first_splits && expected_.wants_columns && rows.share_split() >= 0.5) {
        fallback = delimiter;
      }
    }
    return kNoDelimiter;
  }

  char settle(const std::vector<char>& regular, char fallback) const {
    if (regular.empty()) return fallback;
    if (regular.size() == 1) return regular[0];
    if (regular.size() == 2 && regular[0] == ',' &&
        SampleRows(body(), trial(regular[1])).commas_are_decimal()) {
      return regular[1];
    }
    fail(
        "the delimiter could be {} or {}; say which with --delimiter, or give --lines to take each line as a "
        "key",
        delimiter_name(regular[0]), delimiter_name(regular[1]));
  }

  std::size_t first_filled_row(char delimiter) const {
    std::size_t at = start_;
    for (std::string_view rest = body();
         !rest.empty() && filled_fields(take_row(rest, trial(delimiter))) == 0;) {
      at = sample_.size() - rest.size();
    }
    return at;
  }

  Sniffed as_lines() const {
    Sniffed result;
    result.dialect = trial(kNoDelimiter);
    result.dialect.quotes = options_.quotes == Quotes::detect ? Quotes::none : options_.quotes;
    if (options_.header == HeaderRow::present && !sample_.empty()) result.data_start = next_line(0);
    result.has_rows = !trimmed(sample_.substr(result.data_start)).empty();
    return result;
  }

  Sniffed as_table(char delimiter, std::size_t start, bool has_header) const {
    Sniffed result;
    result.is_table = true;
    result.dialect = trial(delimiter);
    result.header_start = result.data_start = start;
    std::string_view rest = sample_.substr(start);
    if (has_header && !rest.empty()) {
      result.header = take_row(rest, result.dialect);
      for (std::string& name : result.header) name = std::string(trimmed(name));
      result.data_start = sample_.size() - rest.size();
    }
    const SampleRows rows(rest, result.dialect);
    result.has_rows = !rows.rows().empty() || !result.header.empty();
    result.columns = result.header.empty() ? std::max<std::size_t>(rows.usual_width(), 1)
                                           : fit_header(result.header, rows);
    if (result.columns > kMostColumns)
      fail("it has more than {} columns, which is the limit", with_commas(kMostColumns));
    if (!rows.rows().empty()) result.first_row = rows.rows()[0];
    for (std::size_t i = 0; i < std::min<std::size_t>(result.columns, 64); ++i)
      result.holds_imdb_ids.push_back(rows.holds_imdb_ids(i));
    if (!has_header) result.imdb_id_column = rows.imdb_ratings_column();
    if (result.imdb_id_column) result.columns = std::max(result.columns, *result.imdb_id_column + 2);
    if (options_.quotes == Quotes::detect && (delimiter == '\t' || delimiter == kNoDelimiter)) {
      result.dialect.quotes = sniff_field_quotes(sample_.substr(start), result.dialect);
    }
    return result;
  }

  // Returns the number of columns, after matching the header to the rows below it.
  static std::size_t fit_header(Fields& header, const SampleRows& rows) {
    while (header.size() > std::max<std::size_t>(rows.usual_width(), 1) && header.back().empty())
      header.pop_back();
    // R names no column for its row numbers.
    std::size_t number = 0;
    const auto is_numbered = [&](const Fields& row) {
      const std::size_t before = std::exchange(number, to_unsigned(row[0]).value_or(0));
      return row.size() == header.size() + 1 && !row.back().empty() && number > before;
    };
    if (!rows.rows().empty() && rows.rows()[0][0] == "1" &&
        std::all_of(rows.rows().begin(), rows.rows().end(), is_numbered)) {
      header.insert(header.begin(), "");
    }
    return header.size();
  }

  std::string_view sample_;
  char newline_;
  const ReadOptions& options_;
  const Expectation& expected_;
  std::optional<char> given_;
  std::size_t start_ = 0;
};

}  // namespace

char sniff_newline(std::string_view sample) {
  std::size_t line_feeds = 0;
  std::size_t lone_returns = 0;
  for (std::size_t i = 0; i < sample.size(); ++i) {
    line_feeds += static_cast<std::size_t>(sample[i] == '\n');
    lone_returns += static_cast<std::size_t>(sample[i] == '\r' && sample.substr(i + 1, 1) != "\n" &&
                                             sample.substr(i + 1, 2) != "\r\n");
  }
  // A few stray CRs inside the keys of a short list are not line ends.
  return lone_returns > 4 * line_feeds ? '\r' : '\n';
}

Sniffed sniff(std::string_view sample, char newline, const ReadOptions& options,
              const Expectation& expected) {
  return Sniffer(sample, newline, options, expected).run();
}

}  // namespace bloomtool
