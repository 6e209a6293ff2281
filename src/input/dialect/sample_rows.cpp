#include "input/dialect/sample_rows.h"

#include <algorithm>
#include <map>
#include <set>

#include "base/text.h"
#include "rules/decimal.h"

namespace bloomtool {
namespace {

constexpr std::size_t kSampledRows = 200;

bool has_digit(std::string_view field) { return std::any_of(field.begin(), field.end(), is_digit); }

bool is_number(std::string_view field) { return Decimal::parse(field).has_value(); }

bool is_rating(std::string_view field) {
  const std::optional<Decimal> number = Decimal::parse(field);
  return number && number->is_rating();
}

}  // namespace

Dialect TextSample::dialect(char delimiter, Quotes quotes) const {
  const bool is_line_bound = delimiter == '\t' || delimiter == kBlanks || delimiter == kNoDelimiter;
  if (quotes == Quotes::detect) quotes = is_line_bound ? Quotes::field : Quotes::csv;
  if (spans_lines(quotes) && delimiter == kBlanks) quotes = Quotes::field;
  const std::size_t end = text.find('\n');
  return {delimiter, newline, quotes, end != std::string_view::npos && end > 0 && text[end - 1] == '\r'};
}

SampleRows::SampleRows(std::string_view text, const Dialect& dialect) {
  std::map<std::size_t, std::size_t> widths;
  while (!text.empty() && rows_.size() < kSampledRows) {
    Fields fields = take_row(text, dialect);
    if (filled_fields(fields) == 0) continue;
    for (std::string& field : fields) field = std::string(trimmed(field));
    ++widths[fields.size()];
    rows_.push_back(std::move(fields));
  }
  if (rows_.empty()) return;
  usual_width_ = rows_[0].size();
  for (const auto& [width, count] : widths) {
    if (count > widths.at(usual_width_)) usual_width_ = width;
  }
  usual_share_ = static_cast<double>(widths.at(usual_width_)) / static_cast<double>(rows_.size());
}

template <typename Test>
double SampleRows::share(std::size_t first_row, std::size_t column, Test test) const {
  double passed = 0;
  for (std::size_t row = first_row; row < rows_.size(); ++row) {
    if (column < rows_[row].size() && test(rows_[row][column])) ++passed;
  }
  return passed == 0 ? 0 : passed / static_cast<double>(rows_.size() - first_row);
}

double SampleRows::share_split() const {
  return share(0, 1, [](std::string_view) { return true; });
}

bool SampleRows::make_a_table() const {
  std::size_t narrowest = SIZE_MAX;
  std::size_t widest_filled = 2;
  for (const Fields& row : rows_) {
    narrowest = std::min(narrowest, row.size());
    const auto last =
        std::find_if(row.rbegin(), row.rend(), [](const std::string& field) { return !field.empty(); });
    widest_filled = std::max(widest_filled, static_cast<std::size_t>(row.rend() - last));
  }
  return widest_filled <= narrowest;
}

bool SampleRows::have_a_column_of_numbers() const {
  for (std::size_t column = 0; column < std::min<std::size_t>(usual_width_, 64); ++column) {
    if (share(rows_.size() > 1 ? 1 : 0, column, is_number) == 1) return true;
  }
  return false;
}

bool SampleRows::holds_imdb_ids(std::size_t column) const { return share(0, column, is_imdb_id) >= 0.5; }

std::optional<std::size_t> SampleRows::imdb_ratings_column() const {
  for (std::size_t column = 0; column < 2; ++column) {
    if (usual_width_ > column + 3 || !holds_imdb_ids(column)) continue;
    const double rated = share(0, column + 1, is_rating);
    if (rated > 0 && rated + share(0, column + 1, is_missing_number) >= 0.5) return column;
  }
  return std::nullopt;
}

bool SampleRows::commas_are_decimal() const {
  return std::all_of(rows_.begin(), rows_.end(), [](const Fields& row) {
    return std::all_of(row.begin(), row.end(), [](const std::string& field) {
      return field.find(',') == std::string::npos || is_number(field);
    });
  });
}

bool SampleRows::first_row_stands_out() const {
  if (rows_.size() < 3) return false;
  const Fields& first = rows_[0];
  if (std::set(first.begin(), first.end()).size() < first.size()) return false;
  bool above_numbers = false;
  for (std::size_t column = 0; column < first.size(); ++column) {
    const std::string& name = first[column];
    if (name.empty() && column == 0) continue;  // pandas leaves its index unnamed
    if (is_missing_number(name) || is_number(name)) return false;
    if (has_digit(name) && share(1, column, has_digit) > 0.5 && share(1, column, is_number) < 0.5)
      return false;
    if (share(1, column, [&](std::string_view field) { return field == name; }) > 0) return false;
    const double numbers = share(1, column, is_number);
    above_numbers |= numbers > 0.5 && numbers + share(1, column, is_missing_number) > 0.999;
  }
  // A word among words, beside one odd value, may well be a key: the first column must stand out too.
  return above_numbers && (first[0].empty() || share(1, 0, has_digit) > 0.999 || first.size() > 2);
}

bool is_imdb_id(std::string_view field) {
  return field.size() > 2 && ascii_lower(field.substr(0, 2)) == "tt" &&
         std::all_of(field.begin() + 2, field.end(), is_digit);
}

std::size_t filled_fields(const Fields& fields) {
  return static_cast<std::size_t>(std::count_if(
      fields.begin(), fields.end(), [](const std::string& field) { return !trimmed(field).empty(); }));
}

std::optional<std::size_t> index_of_name(const Fields& row, std::string_view name) {
  for (std::size_t column = 0; column < row.size(); ++column) {
    if (same_column_name(row[column], name)) return column;
  }
  return std::nullopt;
}

Quotes sniff_field_quotes(std::string_view text, Dialect dialect) {
  if (text.find('"') == std::string_view::npos) return Quotes::detect;
  dialect.quotes = Quotes::none;
  std::vector<std::size_t> quoted;  // rows in which each column is
  std::size_t rows = 0;
  bool has_evidence = false;
  while (!text.empty()) {
    const Fields fields = take_row(text, dialect);
    if (filled_fields(fields) == 0) continue;
    ++rows;
    quoted.resize(std::max(quoted.size(), fields.size()));
    std::size_t quoted_here = 0;
    for (std::size_t column = 0; column < fields.size(); ++column) {
      const std::string_view field = trimmed(fields[column]);
      if (field.find('"') == std::string_view::npos) continue;
      // A program that quotes would have quoted this one.
      if (!is_well_quoted(field)) return Quotes::none;
      ++quoted[column];
      ++quoted_here;
      has_evidence |= needed_its_quotes(field);
    }
    has_evidence |= rows == 1 && fields.size() > 1 && quoted_here == filled_fields(fields);
  }
  has_evidence |= rows > 1 && std::find(quoted.begin(), quoted.end(), rows) != quoted.end();
  return has_evidence ? Quotes::field : Quotes::detect;
}

}  // namespace bloomtool
