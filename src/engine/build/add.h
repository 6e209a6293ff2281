#pragma once

#include "filter/filter_set.h"
#include "keys/key_source.h"
#include "runtime/runtime.h"

namespace bloomtool {

// Throws, with the reason, if keys cannot be added to such a filter.
void require_addable(const FilterSet& set, const std::string& name);

// Inserts the data into a set that was opened and verified. Unless forced, it throws if a group gets
// overfull; the set must then be discarded.
RowCounts add_keys(Runtime& runtime, KeySource& source, FilterSet& set, bool force);

}  // namespace bloomtool
