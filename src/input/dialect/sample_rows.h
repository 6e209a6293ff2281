#pragma once

// Evidence that the first rows of an input give, when they are split in a certain way.

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "input/dialect/dialect.h"

namespace bloomtool {

using Fields = std::vector<std::string>;

inline constexpr std::size_t kSampleBytes = 64 * kKiB;
inline constexpr double kNearlyAll = 0.9;  // of the rows

// The whole lines at the start of an input.
struct TextSample {
  std::string_view text;
  char newline = '\n';
  bool is_partial = false;  // more of the input follows

  // The dialect to try a delimiter in: with its usual quotes, unless they are known.
  Dialect dialect(char delimiter, Quotes quotes) const;
  std::size_t next_line(std::size_t from) const {
    return std::min(text.find(newline, from), text.size() - 1) + 1;
  }
  TextSample from(std::size_t start) const { return {text.substr(start), newline, is_partial}; }
};

// Calls visit(line) for each, without its line end.
template <typename Visit>
void for_each_line(std::string_view text, char newline, Visit visit) {
  while (!text.empty()) {
    std::string_view line = text.substr(0, text.find(newline));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (line.ends_with('\r')) line.remove_suffix(1);
    visit(line);
  }
}

class SampleRows {
 public:
  // Blank rows are left out.
  SampleRows(std::string_view text, const Dialect& dialect);

  const std::vector<Fields>& rows() const { return rows_; }
  // The most common number of fields, and the share of rows that have it.
  std::size_t usual_width() const { return usual_width_; }
  double usual_share() const { return usual_share_; }
  double share_split() const;
  // Nearly all have the same number of fields, above 1.
  bool are_regular() const { return usual_width_ > 1 && usual_share_ >= kNearlyAll; }

  // Whether all rows fit one number of columns above 1, once empty fields at their ends are dropped.
  bool make_a_table() const;
  // In some column, all but perhaps the first row.
  bool have_a_column_of_numbers() const;

  bool holds_imdb_ids(std::size_t column) const;
  // The column of ids in rows of an IMDb id, a rating and perhaps votes, after at most an index.
  std::optional<std::size_t> imdb_ratings_column() const;
  bool commas_are_decimal() const;
  // True only if the first row is all words, above a column of numbers, and resembles none of the others.
  bool first_row_stands_out() const;

 private:
  template <typename Test>
  double share(std::size_t first_row, std::size_t column, Test test) const;

  std::vector<Fields> rows_;
  std::size_t usual_width_ = 0;
  double usual_share_ = 0;
};

bool is_imdb_id(std::string_view field);
std::size_t filled_fields(const Fields& fields);
std::optional<std::size_t> index_of_name(const Fields& row, std::string_view name);
// Whether a tab-separated text was written with quoting: `field` or `none`, or `detect` if it does not show.
Quotes sniff_field_quotes(std::string_view text, Dialect dialect);

}  // namespace bloomtool
