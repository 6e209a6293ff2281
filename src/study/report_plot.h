#pragma once

#include "engine/fpr_report.h"
#include "study/plot.h"

namespace bloomtool {

// A measured rate with its interval; or, if no hit was seen, its upper bound.
Point rate_point(double x, const Rate& rate, double confidence = 0.95);

// The keys in each group, and each group's rate against p.
Figure report_figure(const FprReport& report);

}  // namespace bloomtool
