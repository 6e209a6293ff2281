#pragma once

#include <string>
#include <vector>

#include "filter/filter_set.h"
#include "runtime/runtime.h"

namespace bloomtool {

struct MergeOptions {
  std::string format;  // of the inputs, if it cannot be recognised
  bool intersect = false;
  bool force = false;
};

// Ors or ands the filters, holding one at a time beside the result. Throws, naming the difference, if they
// are not alike; and unless forced, if the result is overfull.
FilterSet merge_filters(Runtime& runtime, const std::vector<std::string>& paths, const MergeOptions& options);

}  // namespace bloomtool
