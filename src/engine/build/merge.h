#pragma once

#include <string>
#include <vector>

#include "filter/filter_set.h"
#include "layout/layout.h"
#include "runtime/runtime.h"

namespace bloomtool {

struct MergeOptions {
  std::string format;  // of the inputs, if it cannot be recognised
  bool intersect = false;
  bool force = false;
};

struct MergeResult {
  FilterSet set;
  std::vector<GroupStats> stats;
};

// Unites or intersects the filters, holding one at a time beside the result. Throws, naming the difference,
// if they are not alike; and unless forced, if the result is overfull.
MergeResult merge_filters(Runtime& runtime, const std::vector<std::string>& paths,
                          const MergeOptions& options);

}  // namespace bloomtool
