#pragma once

#include <optional>
#include <vector>

#include "engine/measure/probe_pass.h"

namespace bloomtool {

struct Verdict {
  double expected_fpr = 0;
  std::optional<bool> within_target;
};

// Measurements beside what was promised.
struct FprReport {
  std::optional<double> p;
  bool is_of_ratings = false;
  double sample = 1;
  std::optional<bool> input_changed;
  std::vector<GroupReport> groups;
  std::vector<Verdict> verdicts;  // one for each group
  double any_group_fpr = 0;
};

}  // namespace bloomtool
