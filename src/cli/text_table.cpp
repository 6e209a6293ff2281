#include "cli/text_table.h"

#include <algorithm>
#include <numeric>

#include "base/bits.h"
#include "base/text.h"
#include "cli/text_width.h"

namespace bloomtool {
namespace {

constexpr std::string_view kColumnGap = "  ";

using ColumnWidths = std::vector<std::size_t>;
using TablePanel = std::vector<std::size_t>;  // its columns

// Each has the first `repeated` columns, and as many others as fit, but at least one.
std::vector<TablePanel> panels_within(std::size_t room, const ColumnWidths& widths, std::size_t repeated) {
  TablePanel start(repeated);
  std::iota(start.begin(), start.end(), 0);
  std::vector<TablePanel> panels{start};
  for (std::size_t column = repeated; column < widths.size(); ++column) {
    std::size_t width = widths[column];
    for (const std::size_t before : panels.back()) width += widths[before] + kColumnGap.size();
    if (width > room && panels.back().size() > repeated) panels.push_back(start);
    panels.back().push_back(column);
  }
  return panels;
}

// As few as fit, and of about one width.
std::vector<TablePanel> even_panels(std::size_t room, const ColumnWidths& widths, std::size_t repeated) {
  const std::size_t count = panels_within(room, widths, repeated).size();
  while (count > 1 && room > 0 && panels_within(room - 1, widths, repeated).size() == count) --room;
  return panels_within(room, widths, repeated);
}

// A first cell that is wider than its column gets a line of its own.
std::string table_line(const TextTable::Row& row, const TablePanel& panel, const ColumnWidths& widths,
                       std::size_t left_columns) {
  std::string line;
  for (const std::size_t column : panel) {
    if (column >= row.size()) break;
    const std::string& cell = row[column];
    const std::size_t width = display_width(cell);
    if (width > widths[column]) {
      line = cell + '\n' + std::string(widths[column], ' ');
      continue;
    }
    const std::string padding(widths[column] - width, ' ');
    line.append(column > 0 ? kColumnGap : "").append(column < left_columns ? cell + padding : padding + cell);
  }
  line.erase(line.find_last_not_of(" \n") + 1);
  return line;
}

}  // namespace

void TextTable::write(const Console& console, const Rows& rows,
                      const std::function<void(std::string_view)>& sink) const {
  ColumnWidths widths(headings_.size());
  const auto measure = [&](const Row& row) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], display_width(row[i]));
  };
  measure(headings_);
  rows(measure);
  const std::size_t room = console.columns().value_or(SIZE_MAX);
  const std::size_t repeated = std::clamp<std::size_t>(left_columns_, 1, 2);
  if (std::accumulate(widths.begin(), widths.end(), (widths.size() - 1) * kColumnGap.size()) > room)
    widths[0] = std::min(widths[0], room / 3);
  std::string_view above;
  for (const TablePanel& panel : even_panels(room, widths, repeated)) {
    sink(text("{}{}\n", above,
              console.paint(table_line(headings_, panel, widths, left_columns_), Colour::bold)));
    rows([&](const Row& row) { sink(table_line(row, panel, widths, left_columns_) + '\n'); });
    above = "\n";
  }
}

std::string TextTable::render(const Console& console) const {
  std::string out;
  write(
      console, [&](const TakeRow& take) { std::ranges::for_each(rows_, take); },
      [&](std::string_view lines) { out += lines; });
  return out;
}

void TextTable::report(Console& console, const Rows& rows) const {
  std::string out;
  write(console, rows, [&](std::string_view lines) {
    out += lines;
    if (out.size() > 64 * kKiB) console.report(std::exchange(out, {}));
  });
  console.report(out);
}

std::string format_rate(double rate) {
  if (rate == 0) return "0";
  return rate < 1e-4 ? text("{:.2e}", rate) : rate < 0.005 ? text("{:.6f}", rate) : text("{:.5f}", rate);
}

}  // namespace bloomtool
