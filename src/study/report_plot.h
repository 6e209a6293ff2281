#pragma once

#include "engine/measure/fpr_report.h"
#include "study/plot.h"

namespace bloomtool {

// The keys in each group, and each group's rate against p.
Figure report_figure(const FprReport& report);

}  // namespace bloomtool
