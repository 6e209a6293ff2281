#pragma once

#include <string>
#include <vector>

#include "engine/build/build_request.h"
#include "layout/layout.h"

namespace bloomtool {

// A build from named inputs to a saved filter.
struct BuildJob {
  DataRequest data;
  BuildRequest request;
  std::vector<std::string> count_files;  // of all the data, when the inputs are only a share
  std::string output;
};

struct BuildReport {
  FilterSet set;
  RowCounts rows;
  std::vector<GroupStats> stats;
};

// Checks the job, reads, builds and saves. What a user should know of it goes to runtime.notify.
BuildReport run_build_job(Runtime& runtime, BuildJob job);

}  // namespace bloomtool
