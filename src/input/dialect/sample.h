#pragma once

// The start of an input, and what its rows show when they are split in a certain way.

#include <algorithm>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "input/bytes/input_files.h"
#include "input/dialect/dialect.h"

namespace bloomtool {

using Fields = std::vector<std::string>;

inline constexpr std::size_t kSampleBytes = 64 * kKiB;

struct TextSample {
  std::string_view text;  // whole lines, as UTF-8
  char newline = '\n';
  bool is_partial = false;  // more of the input follows
  std::string_view name{};  // of the input, for messages
  std::span<const Partition> partitions{};

  // Where the line after the one at `from` starts.
  std::size_t next_line(std::size_t from) const {
    return std::min(text.find(newline, from), text.size() - 1) + 1;
  }
};

// LF, unless nearly all the lines end in a lone CR.
char find_newline(std::string_view text);

// The lines that are neither blank nor comments, trimmed.
std::vector<std::string_view> data_lines(const TextSample& sample, std::string_view comment);

// The first rows of a text, with their fields trimmed. Blank rows are left out.
struct SampleRows {
  SampleRows(std::string_view text, const Dialect& dialect);

  // The share of the rows that have more than one field.
  double split_share() const;
  bool are_mostly_split() const {
    return split_share() > 0.5 || (split_share() == 0.5 && rows[0].size() > 1);
  }
  // Whether nine in ten have the same number of fields, above 1.
  bool are_regular() const { return usual_width > 1 && usual_share >= 0.9; }
  // Whether every field with a comma is a number, as 1,5 is.
  bool have_only_decimal_commas() const;
  // Whether the first row is all words, stands above a column of numbers, and resembles no other row.
  bool start_like_a_header() const;
  // Whether most are a word and then only numbers, so that `Total` may be a name among others.
  bool may_have_key_named_total() const;

  std::vector<Fields> rows;
  std::size_t usual_width = 0;  // the commonest number of fields
  double usual_share = 0;       // of the rows, that have it
};

// The number of fields that are not blank.
std::size_t filled_fields(const Fields& fields);

// Whether the first row is a label such as `Total` and then only numbers, and has a key in that column.
bool starts_with_totals(std::string_view text, const Dialect& dialect, std::size_t key_column);

}  // namespace bloomtool
