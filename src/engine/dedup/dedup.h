#pragma once

#include <functional>
#include <optional>
#include <string>

#include "engine/dedup/seen_keys.h"
#include "keys/data_request.h"

namespace bloomtool {

struct DedupJob {
  DataRequest data;
  std::string output = "-";
  StateChoices state;
  std::optional<double> checkpoint;  // seconds
  bool force = false;
  // For what must be said even to a user who wants quiet. Without it, the runtime is told.
  Notify warn;
  // Is told of the work so far if a signal ends the process, on another thread. It must not throw.
  std::function<void(const DedupCounts&)> on_signal = [](const DedupCounts&) {};
};

// Copies the heading, and each row whose key is new or missing. A key is saved as seen only once its row is
// out. So after a failure or a signal the state is saved if the rows so far have been written, and otherwise
// not.
DedupCounts run_dedup_job(Runtime& runtime, DedupJob job);

}  // namespace bloomtool
