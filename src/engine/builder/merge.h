#pragma once

#include <functional>
#include <string>
#include <vector>

#include "filter/filter_set.h"
#include "format/native.h"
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

using TakeFilter = std::function<void(OpenedFilter)>;
// The same for open filters. The first one's bits become the result; the others are read only while they are
// taken.
MergeResult merge_filters(Runtime& runtime, const MergeOptions& options,
                          const std::function<void(const TakeFilter&)>& give_all);

}  // namespace bloomtool
