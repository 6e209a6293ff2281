#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "input/dialect.h"

namespace bloomtool {

inline constexpr std::string_view kImdbKey = "tconst";
inline constexpr std::string_view kImdbRating = "averageRating";

// What the command expects of an input.
struct Expectation {
  bool lines = false;
  bool wants_columns = false;      // a column was asked for, so doubt is settled in favour of a table
  bool needs_header = false;       // and by name
  bool blank_pairs = false;        // two columns separated by blanks are a table
  std::vector<std::string> names;  // that would show a row to be the header
};

// What the start of an input shows it to be.
struct Sniffed {
  Dialect dialect;
  bool is_table = false;
  bool has_rows = false;
  std::size_t columns = 1;
  std::vector<std::string> header;  // empty if there is none
  std::vector<std::string> first_row;
  std::vector<bool> holds_imdb_ids;           // for each column
  std::optional<std::size_t> imdb_id_column;  // in headerless ratings, where the rating comes next
  std::size_t header_start = 0;
  std::size_t data_start = 0;
};

char sniff_newline(std::string_view sample);
// `sample` is whole lines. Throws, naming the option that settles it, when the delimiter is ambiguous.
Sniffed sniff(std::string_view sample, char newline, const ReadOptions& options, const Expectation& expected);

}  // namespace bloomtool
