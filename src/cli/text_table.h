#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "cli/console.h"

namespace bloomtool {

// Columns that line up: the first `left_columns` to the left, and the rest to the right. A table that is too
// wide for its terminal comes in panels, one under another, that each repeat the columns that name a row.
// Cells must be printable, and may be painted.
class TextTable {
 public:
  using Row = std::vector<std::string>;
  using TakeRow = std::function<void(const Row&)>;
  using Rows = std::function<void(const TakeRow&)>;

  explicit TextTable(Row headings, std::size_t left_columns = 1)
      : headings_(std::move(headings)), left_columns_(left_columns) {}

  void add(Row cells) { rows_.push_back(std::move(cells)); }
  std::string render(const Console& console) const;
  // Instead of those two, for more rows than should be held. It goes through them several times.
  void report(Console& console, const Rows& rows) const;

 private:
  void write(const Console& console, const Rows& rows,
             const std::function<void(std::string_view)>& sink) const;

  Row headings_;
  std::size_t left_columns_;
  std::vector<Row> rows_;
};

// Enough digits to compare it with p: 0.00993, 1.87e-05.
std::string format_rate(double rate);

}  // namespace bloomtool
