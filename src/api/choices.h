#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bloomtool/settings.h"
#include "engine/builder/build_request.h"
#include "keys/rule_choices.h"
#include "runtime/runtime.h"

namespace bloomtool {

// The library's calls, as far as they differ in the settings that they take.
enum class Call : std::uint8_t {
  plain,
  build,
  build_from,
  builder,  // which may go on to either
  open,
  from_bytes,
  to_bytes,
  look_up,
  insert,
  remove,
  merge,
  dedup
};

// All that settings can say.
struct Choices {
  BuildRequest request;
  std::vector<std::string> count_files;
  RuleChoices rules;
  TableSpec reading;
  std::string format;               // empty if none was given
  std::vector<std::string> groups;  // to ask, or to insert into
  bool force = false;
  bool shared = false;
  bool keep_rules = false;
  bool has_random_seed = false;

  std::optional<std::uint64_t> window;
  std::string filter;  // the path of dedup's state
  std::optional<double> checkpoint;
  bool exact = false;

  std::optional<unsigned> threads;
  std::optional<std::uint64_t> max_memory;
  std::string temp_dir;
};

// Throws for a setting that the call does not take, or a value that is not valid.
Choices read_choices(const Settings& settings, Call call);

}  // namespace bloomtool
