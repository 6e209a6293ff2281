#pragma once

// The two jobs, as their driver runs them. They give what a local run does.

#include "cluster/engine.h"
#include "engine/builder/build_job.h"
#include "engine/measure/probe_pass.h"
#include "format/native.h"
#include "layout/layout.h"

namespace bloomtool {

// Throws if a cluster cannot read these.
void check_cluster_inputs(const std::vector<std::string>& paths);

inline bool can_build_on_cluster(const Layout& layout) { return !layout.traits().grows; }

// As run_build_job(). It refuses what it can before it starts the engine.
BuildReport build_on_cluster(Runtime& runtime, const ClusterOptions& options, BuildJob job);

// As measure_filter(). It refuses a `plot` that is one of the inputs. REQUIRES: all the bits are loaded.
ProbeResult measure_on_cluster(Runtime& runtime, Engine& engine, const FilterSet& set,
                               const DataRequest& data, const ProbeOptions& options, const std::string& plot,
                               RowCounts& rows);

}  // namespace bloomtool
