#pragma once

#include <string>
#include <vector>

#include "engine/builder/build.h"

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
// Its last steps, for a filter that was built another way.
BuildReport conclude_build(Runtime& runtime, const BuildRequest& request, BuildResult result,
                           const std::function<void(const FilterSet&)>& save);

}  // namespace bloomtool
