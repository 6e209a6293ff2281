#include "input/dialect/sniffer.h"

#include <algorithm>
#include <cctype>
#include <span>
#include <utility>

#include "base/error.h"
#include "input/dialect/delimiter_guess.h"

namespace bloomtool {
namespace {

class Sniffer {
 public:
  Sniffer(const TextSample& sample, TableSpec options, const Expectation& expected)
      : sample_(sample), options_(std::move(options)), expected_(expected) {}

  Sniffed run() {
    if (expected_.lines) return as_lines();
    take_excel_hint();
    if (const auto found = find_first_header()) return as_table(found->first, found->second);
    const DelimiterGuess guess = options_.delimiter ? DelimiterGuess{*options_.delimiter}
                                                    : guess_delimiter(body(), options_, expected_);
    const std::size_t start = first_filled_row(guess.delimiter);
    const HeaderProof proof = judge_first_row(start, guess.delimiter);
    if (guess.delimiter == kNoDelimiter && proof == HeaderProof::none && !expected_.wants_columns)
      return as_lines();
    return as_table(guess.delimiter, {start, proof, guess.doubt});
  }

 private:
  TextSample body() const { return sample_.from(start_); }
  Dialect trial(char delimiter) const { return sample_.dialect(delimiter, options_.quotes); }

  void take_excel_hint() {
    if (sample_.text.empty()) return;
    std::string_view line = sample_.text.substr(0, sample_.next_line(0));
    while (line.ends_with('\n') || line.ends_with('\r')) line.remove_suffix(1);
    line = without_quotes(line);
    if (line.size() != 5 || ascii_lower(line.substr(0, 4)) != "sep=" || std::isalnum(line[4] & 0xff) != 0)
      return;
    if (!options_.delimiter) options_.delimiter = line[4];
    start_ = sample_.next_line(0);
  }

  // The highest under any delimiter, since a value further down may hold another delimiter beside a name.
  std::optional<std::pair<char, FoundHeader>> find_first_header() const {
    std::optional<std::pair<char, FoundHeader>> first;
    TableSpec options = options_;
    options.skip_rows += start_ > 0 ? 1 : 0;
    const std::span<const char> delimiters =
        options.delimiter ? std::span<const char>(&*options.delimiter, 1) : kGuessedDelimiters;
    for (const char delimiter : delimiters) {
      std::optional<FoundHeader> found = find_header(body(), trial(delimiter), options, expected_);
      if (!found) continue;
      found->start += start_;
      if (!first || found->start < first->second.start) first = {delimiter, *found};
      if (found->start == start_) break;
    }
    return first;
  }

  std::size_t first_filled_row(char delimiter) const {
    std::size_t at = start_;
    for (std::string_view rest = body().text;
         !rest.empty() && filled_fields(take_row(rest, trial(delimiter))) == 0;) {
      at = sample_.text.size() - rest.size();
    }
    return at;
  }

  HeaderProof judge_first_row(std::size_t start, char delimiter) const {
    if (options_.header == HeaderRow::absent) return HeaderProof::none;
    std::string_view rest = sample_.text.substr(start);
    const bool stands_out =
        delimiter != kNoDelimiter && SampleRows(rest, trial(delimiter)).first_row_stands_out();
    const Fields first = rest.empty() ? Fields() : take_row(rest, trial(delimiter));
    const bool is_given =
        options_.header == HeaderRow::present ||
        std::any_of(expected_.names.begin(), expected_.names.end(),
                    [](const KnownName& name) { return name.weight == KnownName::Weight::given; });
    return std::max(proof_in(first, SampleRows(rest, trial(delimiter)), expected_),
                    is_given     ? HeaderProof::given
                    : stands_out ? HeaderProof::guessed
                                 : HeaderProof::none);
  }

  Sniffed as_lines() const {
    Sniffed result;
    result.dialect = trial(kNoDelimiter);
    result.dialect.quotes = options_.quotes == Quotes::detect ? Quotes::none : options_.quotes;
    if (options_.header == HeaderRow::present && !sample_.text.empty()) {
      result.data_start = sample_.next_line(0);
      result.header_proof = HeaderProof::given;
    }
    const std::string_view lines = sample_.text.substr(result.data_start);
    result.has_rows = expected_.keeps_blanks ? lines.find_first_not_of("\r\n") != std::string_view::npos
                                             : !trimmed(lines).empty();
    result.has_rows |= expected_.keeps_empty_lines && !lines.empty();
    return result;
  }

  Sniffed as_table(char delimiter, const FoundHeader& top) const {
    Sniffed result;
    result.is_table = true;
    result.declares_delimiter = start_ > 0;
    result.dialect = trial(delimiter);
    result.header_start = result.data_start = top.start;
    result.header_proof =
        options_.header == HeaderRow::present ? std::max(top.proof, HeaderProof::given) : top.proof;
    if (!top.doubt.empty()) result.doubts.push_back(top.doubt);
    const bool has_header = top.proof != HeaderProof::none;
    std::string_view rest = sample_.text.substr(top.start);
    if (has_header && !rest.empty()) {
      result.header = take_row(rest, result.dialect);
      for (std::string& name : result.header) name = std::string(trimmed(name));
      result.data_start = sample_.text.size() - rest.size();
    }
    const SampleRows rows(rest, result.dialect);
    result.has_rows = !rows.rows().empty() || !result.header.empty();
    result.columns = result.header.empty() ? std::max<std::size_t>(rows.usual_width(), 1)
                                           : fit_header(result.header, rows);
    result.is_ragged = options_.ragged;
    for (const Fields& row : rows.rows()) {
      if (result.is_ragged && result.header.empty()) result.columns = std::max(result.columns, row.size());
    }
    if (result.columns > kMaxColumns)
      fail(Fault::limit, {"it has more than {} columns, which is the limit", with_commas(kMaxColumns)});
    if (!rows.rows().empty()) result.first_row = rows.rows()[0];
    for (std::size_t i = 0; i < std::min<std::size_t>(result.columns, 64); ++i)
      result.holds_imdb_ids.push_back(rows.holds_imdb_ids(i));
    if (!has_header) result.imdb_id_column = rows.imdb_ratings_column();
    if (result.imdb_id_column) result.columns = std::max(result.columns, *result.imdb_id_column + 2);
    if (options_.quotes == Quotes::detect && (delimiter == '\t' || delimiter == kNoDelimiter)) {
      result.dialect.quotes = sniff_field_quotes(sample_.text.substr(top.start), result.dialect);
    }
    return result;
  }

  // Returns the number of columns, after matching the header to the rows below it.
  std::size_t fit_header(Fields& header, const SampleRows& rows) const {
    while (header.size() > std::max<std::size_t>(rows.usual_width(), 1) && header.back().empty())
      header.pop_back();
    if (!rows.rows().empty() && lacks_first_name(header, rows.rows())) header.insert(header.begin(), "");
    return header.size();
  }

  // R names no column for its row numbers. Out of their order, only the key's stored place shows them.
  bool lacks_first_name(const Fields& header, const std::vector<Fields>& rows) const {
    const Column& key = expected_.key;
    const bool is_shifted = key.number >= 2 && key.number - 2 < header.size() && !key.name.empty() &&
                            header[key.number - 2] == key.name;
    std::uint64_t number = 0;
    const auto is_numbered = [&](const Fields& row) {
      const std::uint64_t before = std::exchange(number, to_unsigned(row[0]).value_or(0));
      return row.size() == header.size() + 1 && !row.back().empty() && number > (is_shifted ? 0 : before);
    };
    return (is_shifted || rows[0][0] == "1") && std::all_of(rows.begin(), rows.end(), is_numbered);
  }

  const TextSample& sample_;
  TableSpec options_;
  const Expectation& expected_;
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

Sniffed sniff(const TextSample& sample, const TableSpec& options, const Expectation& expected) {
  return Sniffer(sample, options, expected).run();
}

}  // namespace bloomtool
