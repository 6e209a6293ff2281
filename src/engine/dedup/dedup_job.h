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
  bool exact = false;
  bool force = false;
  // For what must be said even to a user who wants quiet. Without it, the runtime is told.
  Notify warn;
  // Is told of the work so far if a signal ends the process, on another thread. It must not throw.
  std::function<void(const DedupCounts&)> on_signal = [](const DedupCounts&) {};
};

// Throws if the options do not go together. It opens nothing.
void check_dedup_job(const DedupJob& job);
// Once the state's file is there: throws if it is also an input or the output.
void require_own_file(const DedupJob& job);

// Unless the state or an option says otherwise, a key is a whole line as it is, and no preset makes groups.
void choose_keys(const FilterSet& set, DataRequest& data);
// For options that choose other keys than the state has. That is no error, since a column may have been
// renamed.
void note_other_key(const FilterSet& set, const DataRequest& data, const Notify& notify);

}  // namespace bloomtool
