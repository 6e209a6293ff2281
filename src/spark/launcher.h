#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/cleanup.h"
#include "runtime/runtime.h"

namespace bloomtool {

// The lists are arguments for bloomtool's own commands, which the driver completes and runs.
struct SparkJob {
  std::vector<std::string> inputs;
  std::vector<std::string> describe;
  std::vector<std::string> reading;
  std::optional<std::vector<std::string>> build;  // none for a report
  std::vector<std::string> merge;
};

struct SparkOptions {
  std::string binary;  // to ship; by default the static build, if there is one
  bool show_log = false;
  std::vector<std::string> submit_arguments;
};

// A private folder through which the driver gets its job and gives its results.
class SparkLauncher {
 public:
  // Throws at once if there is no Spark.
  SparkLauncher(const Runtime& runtime, SparkOptions options);

  std::string path_of(std::string_view name) const;
  // Throws with the cause if the job fails.
  void run(const SparkJob& job) const;

 private:
  int submit() const;

  SparkOptions options_;
  std::string spark_submit_;
  TemporaryPath folder_;
};

}  // namespace bloomtool
