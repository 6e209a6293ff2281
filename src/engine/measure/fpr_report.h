#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/measure/probe_pass.h"

namespace bloomtool {

struct Verdict {
  double expected_fpr = 0;
  std::optional<bool> within_target;
};

// Measurements beside what was promised.
struct FprReport {
  const std::string& name_of(std::size_t group) const {
    return group < filter_groups.size() ? filter_groups[group].name : groups[group].name;
  }

  std::span<const Group> filter_groups;
  std::optional<double> p;
  bool is_of_ratings = false;
  double sample = 1;
  std::optional<bool> input_changed;
  std::vector<GroupReport> groups;
  std::vector<Verdict> verdicts;  // one for each group
  double any_group_fpr = 0;
};

}  // namespace bloomtool
