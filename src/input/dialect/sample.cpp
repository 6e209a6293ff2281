#include "input/dialect/sample.h"

#include <cmath>
#include <map>
#include <set>

#include "base/text.h"
#include "rules/decimal.h"

namespace bloomtool {
namespace {

constexpr std::size_t kSampledRows = 200;

bool has_digit(std::string_view field) { return std::ranges::any_of(field, is_digit); }
bool is_number(std::string_view field) { return Decimal::parse(field).has_value(); }

bool is_word_and_numbers(const Fields& row) {
  const auto is_amount = [](const std::string& field) {
    return field.find_first_not_of("0123456789.,-% ") == std::string::npos;
  };
  return !has_digit(row[0]) && filled_fields(row) > 1 && std::all_of(row.begin() + 1, row.end(), is_amount);
}

// The share of the rows whose field in that column passes the test.
template <typename Test>
double share_of(std::span<const Fields> rows, std::size_t column, Test test) {
  const auto passed = std::ranges::count_if(
      rows, [&](const Fields& row) { return column < row.size() && test(row[column]); });
  return passed == 0 ? 0 : static_cast<double>(passed) / static_cast<double>(rows.size());
}

}  // namespace

char find_newline(std::string_view text) {
  std::size_t line_feeds = 0;
  std::size_t lone_returns = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    line_feeds += static_cast<std::size_t>(text[i] == '\n');
    lone_returns += static_cast<std::size_t>(text[i] == '\r' && text.substr(i + 1, 1) != "\n" &&
                                             text.substr(i + 1, 2) != "\r\n");
  }
  // A few stray CRs inside the keys of a short list are not line ends.
  return lone_returns > 4 * line_feeds ? '\r' : '\n';
}

std::vector<std::string_view> data_lines(const TextSample& sample, std::string_view comment) {
  std::vector<std::string_view> lines;
  for (std::size_t at = 0; at < sample.text.size(); at = sample.next_line(at)) {
    const std::string_view line = trimmed(sample.text.substr(at, sample.next_line(at) - at));
    if (!line.empty() && (comment.empty() || !line.starts_with(comment))) lines.push_back(line);
  }
  return lines;
}

SampleRows::SampleRows(std::string_view text, const Dialect& dialect) {
  std::map<std::size_t, std::size_t> widths;
  while (!text.empty() && rows.size() < kSampledRows) {
    Fields fields = take_row(text, dialect);
    if (filled_fields(fields) == 0) continue;
    for (std::string& field : fields) field = std::string(trimmed(field));
    ++widths[fields.size()];
    rows.push_back(std::move(fields));
  }
  if (rows.empty()) return;
  usual_width = rows[0].size();
  for (const auto& [width, count] : widths) {
    if (count > widths.at(usual_width)) usual_width = width;
  }
  usual_share = static_cast<double>(widths.at(usual_width)) / static_cast<double>(rows.size());
}

double SampleRows::split_share() const {
  return share_of(rows, 1, [](std::string_view) { return true; });
}

bool SampleRows::have_only_decimal_commas() const {
  const auto is_sound = [](const std::string& field) {
    return field.find(',') == std::string::npos || is_number(field);
  };
  return std::ranges::all_of(rows, [&](const Fields& row) { return std::ranges::all_of(row, is_sound); });
}

bool SampleRows::start_like_a_header() const {
  if (rows.size() < 2) return false;
  const Fields& first = rows[0];
  const std::span below = std::span(rows).subspan(1);
  if (first.size() < 2 || std::set(first.begin(), first.end()).size() < first.size()) return false;
  bool is_above_numbers = false;
  for (std::size_t column = 0; column < first.size(); ++column) {
    const std::string& name = first[column];
    // pandas leaves its index unnamed, and a spreadsheet an empty column.
    if (name.empty() && (column == 0 || share_of(below, column, std::ranges::empty) == 1)) continue;
    const double numbers = share_of(below, column, is_number);
    if (is_missing_number(name) || is_number(name)) return false;
    if (has_digit(name) && share_of(below, column, has_digit) > 0.5 && numbers < 0.5) return false;
    if (share_of(below, column, [&](std::string_view field) { return field == name; }) > 0) return false;
    is_above_numbers |= numbers > 0.5;
  }
  // In two columns, a word above words may well be a key, so the first column must stand out too.
  return is_above_numbers && (first[0].empty() || share_of(below, 0, has_digit) > 0.999 || first.size() > 2);
}

bool SampleRows::may_have_key_named_total() const {
  if (2 * std::ranges::count_if(rows, is_word_and_numbers) <= std::ssize(rows)) return false;
  // In a short table, a last row that is the sum of the others settles it.
  double sum = 0;
  for (const Fields& row : rows) sum += to_finite(row.back()).value_or(0);
  return rows.size() < 3 || sum == 0 || std::abs(sum - 2 * to_finite(rows.back().back()).value_or(0)) > 1e-6;
}

bool starts_with_totals(std::string_view text, const Dialect& dialect, std::size_t key_column) {
  // Every row comes here, and starts_with() would call memcmp.
  std::string_view start = text.substr(text.starts_with('"') ? 1 : 0);
  if (!take_prefix(start, "Total") && !take_prefix(start, "TOTAL") && !take_prefix(start, "Grand "))
    return false;
  const Fields row = take_row(text, dialect);
  return !row.empty() && index_of_name(Fields{"total", "totals", "total:", "grand total"}, row[0]) &&
         is_word_and_numbers(row) && key_column < row.size() && !trimmed(row[key_column]).empty();
}

std::size_t filled_fields(const Fields& fields) {
  return std::ranges::count_if(fields, [](const std::string& field) { return !trimmed(field).empty(); });
}

}  // namespace bloomtool
