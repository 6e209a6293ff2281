#pragma once

#include <optional>

#include "cli/input_options.h"
#include "engine/measure/probe_pass.h"

namespace bloomtool {

// Where the inputs are looked for.
enum class Reach : std::uint8_t { here, cluster };

// What `fpr-report` shares with its twins on a cluster.
struct FprOptions {
  void declare(Options& options);
  ProbeOptions probing() const { return {sample, input.build.seed, strangers}; }
  // The inputs that were named, or else those that the filter was built from.
  DataRequest data_request(const OpenedFilter& opened, const Options& options, Reach reach = Reach::here);
  // Prints the report and draws its plot.
  Exit conclude(const Context& context, const FilterSet& set, ProbeResult result) const;

  InputOptions input;
  FilterOptions filter;
  double sample = 1;
  std::optional<std::uint64_t> strangers;
  std::optional<double> p;
  bool check = false;
  PlotOptions plot;
  // A recorded input was found by a relative path, which may lead to another file of that name.
  bool has_guessed_input = false;
};

}  // namespace bloomtool
