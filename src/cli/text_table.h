#pragma once

#include <string>
#include <vector>

#include "cli/console.h"

namespace bloomtool {

// Columns that line up in a terminal: the first `left_columns` to the left, and the rest to the right.
// Cells must be printable, and may be painted.
class TextTable {
 public:
  explicit TextTable(std::vector<std::string> headings, std::size_t left_columns = 1);

  void add(std::vector<std::string> cells) { rows_.push_back(std::move(cells)); }
  std::string render(const Console& console) const;

 private:
  std::vector<std::vector<std::string>> rows_;
  std::size_t left_columns_;
};

// Enough digits to compare it with p: 0.00993, 1.87e-05.
std::string format_rate(double rate);

}  // namespace bloomtool
