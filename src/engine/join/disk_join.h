#pragma once

#include "engine/join/row_log.h"
#include "engine/output/text_output.h"
#include "runtime/runtime.h"

namespace bloomtool {

// Joins two logs a partition at a time, and returns the rows written. A partition of RIGHT that is too large
// for a thread's share of `memory` is taken in slices, each against all of LEFT's partition.
std::uint64_t join_partitions(Runtime& runtime, std::uint64_t memory, const JoinPlan& plan,
                              const RowLog& left, const RowLog& right, TextOutput& output);

}  // namespace bloomtool
