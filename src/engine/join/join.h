#pragma once

#include "engine/join/plan.h"
#include "engine/output/text_output.h"
#include "runtime/runtime.h"

namespace bloomtool {

struct JoinResult {
  RowCounts left;
  RowCounts right;
  RowCounts both;
  std::uint64_t pruned = 0;  // rows of LEFT that the filter showed to have no partner
  std::uint64_t written = 0;
  bool used_disk = false;
};

JoinResult join_tables(Runtime& runtime, const JoinPlan& plan, TextOutput& output);

}  // namespace bloomtool
