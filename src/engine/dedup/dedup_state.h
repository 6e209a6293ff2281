#pragma once

#include <memory>
#include <optional>
#include <string>

#include "format/save_filter.h"
#include "runtime/runtime.h"

namespace bloomtool {

inline constexpr double kDefaultDedupRate = 1e-6;
inline constexpr double kDefaultCheckpointSeconds = 60;

// What remembers the keys. A file that is there has its own answers, which those given must not contradict.
struct StateChoices {
  std::string path;  // empty for none
  std::optional<double> p;
  std::optional<std::uint64_t> capacity;  // only for a new filter
  std::optional<std::uint64_t> window;
  std::uint64_t seed = 0;  // likewise
};

struct DedupState {
  FilterSet set;
  std::unique_ptr<FilterUpdate> file;  // which is locked
};

// Opens the file, loading all its bits, or else starts a filter and creates the file.
DedupState open_dedup_state(Runtime& runtime, const StateChoices& choices);

}  // namespace bloomtool
