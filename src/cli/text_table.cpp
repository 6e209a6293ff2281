#include "cli/text_table.h"

#include <utf8proc.h>

#include <algorithm>

#include "base/utf8.h"

namespace bloomtool {
namespace {

std::size_t display_width(std::string_view cell) {
  std::size_t width = 0;
  while (!cell.empty()) {
    if (cell[0] == '\x1b') {
      cell.remove_prefix(cell.find('m') + 1);
      continue;
    }
    const Utf8Character character = first_character(cell);
    width += static_cast<std::size_t>(utf8proc_charwidth(static_cast<utf8proc_int32_t>(character.code)));
    cell.remove_prefix(std::max<std::size_t>(character.length, 1));
  }
  return width;
}

}  // namespace

TextTable::TextTable(std::vector<std::string> headings, std::size_t left_columns)
    : left_columns_(left_columns) {
  add(std::move(headings));
}

std::string TextTable::render(const Console& console) const {
  std::vector<std::size_t> widths(rows_[0].size());
  for (const std::vector<std::string>& row : rows_) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], display_width(row[i]));
  }
  std::string out;
  for (const std::vector<std::string>& row : rows_) {
    std::string line;
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string padding(widths[i] - display_width(row[i]), ' ');
      line.append(i > 0 ? "  " : "").append(i < left_columns_ ? row[i] + padding : padding + row[i]);
    }
    line.erase(line.find_last_not_of(' ') + 1);
    out.append(out.empty() ? console.paint(line, Colour::bold) : line) += '\n';
  }
  return out;
}

std::string format_rate(double rate) {
  if (rate == 0) return "0";
  return rate < 1e-4 ? text("{:.2e}", rate) : rate < 0.005 ? text("{:.6f}", rate) : text("{:.5f}", rate);
}

}  // namespace bloomtool
