#pragma once

// The two jobs, as their driver runs them, and their filters: on this machine or, by a URI, on any of
// Hadoop's file systems. They give what a local run does.

#include "cluster/engine.h"
#include "engine/builder/build.h"
#include "engine/measure/probe_pass.h"
#include "format/native.h"
#include "layout/counted_layout.h"

namespace bloomtool {

// Throws if a cluster cannot read these.
void check_cluster_inputs(const std::vector<std::string>& paths);

inline bool can_build_on_cluster(const Layout& layout) { return layout.as<CountedLayout>() != nullptr; }

// As run_build_job(). It refuses what it can before it starts the engine.
BuildResult build_on_cluster(Runtime& runtime, const ClusterOptions& options, BuildJob job);

// As measure_filter(). It refuses a `plot` that is one of the inputs. REQUIRES: all the bits are loaded.
ProbeResult measure_on_cluster(Runtime& runtime, Engine& engine, const FilterSet& set,
                               const DataRequest& data, const ProbeOptions& options, const std::string& plot);

// Copies the filter or folder at a URI into the engine's folder, and returns its path there.
std::string fetch_filter(Engine& engine, const std::string& uri);

}  // namespace bloomtool
