#pragma once

#include "engine/join/plan.h"
#include "engine/runtime.h"
#include "engine/text_output.h"
#include "input/key_extractor.h"

namespace bloomtool {

struct JoinResult {
  RowCounts left;
  RowCounts right;
  std::uint64_t pruned = 0;  // rows of LEFT that the filter showed to have no partner
  std::uint64_t written = 0;
  bool used_disk = false;
};

JoinResult join_tables(Runtime& runtime, const JoinPlan& plan, TextOutput& output);

}  // namespace bloomtool
