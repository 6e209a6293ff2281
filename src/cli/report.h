#pragma once

// The tables and the JSON that commands print.

#include <span>
#include <string>
#include <vector>

#include "cli/command.h"
#include "engine/measure/probe_pass.h"
#include "format/json_values.h"

namespace bloomtool {

using TableRow = std::vector<std::string>;

// Reports the rows, of which the first has the headings, in columns that line up: the first `left_columns` to
// the left, and the rest to the right. A table that is too wide for its terminal comes in panels, one under
// another, that each repeat the columns that name a row. Cells must be printable, and may be painted.
void print_table(Console& console, const std::vector<TableRow>& rows, std::size_t left_columns = 1);

// Enough digits to compare it with p: 0.00993, 1.87e-05.
std::string format_rate(double rate);

void print_report_table(Console& console, const FprReport& report);
void print_report_json(Console& console, const FprReport& report);

// "0.00993 (0.00971 to 0.01015)", or for no hits the upper bound: "< 3.84e-06".
std::string format_measured(const Rate& rate, const Interval& interval);

Json rate_json(const Rate& rate, const Interval& interval);

enum class Detail : std::uint8_t { brief, full };

// The table or JSON that `build`, `info`, `add` and `merge` print. `rows` is null if none were read, and
// `file_version` is given for a file that was opened, not written.
void print_summary(const Context& context, const std::string& name, const FilterSet& set,
                   std::span<const GroupStats> stats, Detail detail, const RowCounts* rows = nullptr,
                   std::optional<std::uint32_t> file_version = {});

}  // namespace bloomtool
