#pragma once

#include "cli/console.h"
#include "engine/measure/fpr_report.h"

namespace bloomtool {

void print_report_table(Console& console, const FprReport& report);
void print_report_json(Console& console, const FprReport& report);

// "0.00993 (0.00971 to 0.01015)", or for no hits the upper bound: "< 3.84e-06".
std::string format_measured(const Rate& rate, const Interval& interval);

}  // namespace bloomtool
