#include "cli/study_printing.h"

#include <cmath>

#include "base/utf8.h"
#include "cli/fpr_printing.h"
#include "cli/json_report.h"
#include "cli/text_table.h"

namespace bloomtool {
namespace {

Json as_json(const Cell& cell) {
  if (const auto* words = std::get_if<std::string>(&cell)) return as_valid_utf8(*words);
  if (const auto* count = std::get_if<std::uint64_t>(&cell)) return *count;
  if (const auto* number = std::get_if<double>(&cell)) return *number;
  if (const auto* rate = std::get_if<Measured>(&cell)) return rate_json(rate->total, rate->interval);
  return nullptr;
}

std::string as_text(const Cell& cell) {
  if (const auto* words = std::get_if<std::string>(&cell)) return printable(*words);
  if (const auto* count = std::get_if<std::uint64_t>(&cell)) return with_commas(*count);
  if (const auto* rate = std::get_if<Measured>(&cell)) return format_measured(rate->total, rate->interval);
  const auto* number = std::get_if<double>(&cell);
  if (number == nullptr) return "-";
  return *number >= 1000 && *number < 1e15 ? with_commas(static_cast<std::uint64_t>(std::llround(*number)))
                                           : text("{:.4g}", *number);
}

std::string json_of(const StudyResult& result) {
  Json report;
  for (const auto& [field, cell] : result.facts) report[field.member] = as_json(cell);
  for (const StudyTable& table : result.tables) {
    Json& rows = report[table.member] = Json::array();
    for (const std::vector<Cell>& row : table.rows) {
      Json& object = rows.emplace_back();
      for (std::size_t i = 0; i < row.size(); ++i) object[table.columns[i].member] = as_json(row[i]);
    }
  }
  return printable_json(report.dump(2)) + "\n";
}

std::string text_of(const Console& console, const StudyTable& table, double confidence) {
  std::vector<std::string> headings;
  std::size_t left_columns = 0;
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    const std::string& heading = table.columns[i].heading;
    if (left_columns == i && !table.rows.empty() && std::holds_alternative<std::string>(table.rows[0][i]))
      ++left_columns;
    if (!heading.empty())
      headings.push_back(table.columns[i].member == "measured"
                             ? text("{} ({:.4g}% interval)", heading, 100 * confidence)
                             : heading);
  }
  TextTable lines(headings, left_columns);
  for (const std::vector<Cell>& row : table.rows) {
    std::vector<std::string> cells;
    for (std::size_t i = 0; i < row.size(); ++i) {
      if (!table.columns[i].heading.empty()) cells.push_back(as_text(row[i]));
    }
    lines.add(std::move(cells));
  }
  return lines.render(console);
}

}  // namespace

void print_study(const Context& context, const StudyResult& result, double confidence) {
  if (context.json) return context.console.result(json_of(result));
  std::string out;
  for (const auto& [field, cell] : result.facts) {
    if (!field.heading.empty() && cell.index() != 0) out += text("{}: {}\n", field.heading, as_text(cell));
  }
  for (const StudyTable& table : result.tables) out += "\n" + text_of(context.console, table, confidence);
  context.console.report(out);
}

}  // namespace bloomtool
