#pragma once

// The options of base/options.def, as the command line, the library and Python read them.

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/builder/build.h"
#include "engine/dedup/dedup.h"
#include "runtime/runtime.h"

namespace bloomtool {

// The library's calls, as far as they differ in the options that they take.
enum class Call : std::uint8_t {
  plain,
  build,
  build_from,
  builder,  // which may go on to either
  open,
  from_bytes,
  to_bytes,
  save,
  look_up,
  insert,
  insert_new,
  remove,
  merge,
  dedup
};

// The options that a command takes together.
enum class Section : std::uint8_t {
  size,
  capacity,
  filter,
  key_rules,
  key_column,
  groups,
  reading,
  general,
  none
};

// All that the options can say.
struct Choices {
  // After the last option: draws a random seed, and throws if the rules for reading contradict each other.
  void settle();
  // Rules that are left open are decided by the first input.
  DataRequest data(const std::vector<std::string>& paths) const;
  DedupJob dedup_job(const std::vector<std::string>& paths, std::string output) const;
  void limit(Runtime& runtime) const;

  BuildRequest build;
  std::vector<std::string> count_files;
  RuleChoices rules;
  TableSpec reading;
  std::string input_format;
  std::string format;               // empty if none was given
  std::vector<std::string> groups;  // to ask, or to insert into
  bool force = false;
  bool shared = false;
  bool keep_rules = false;
  bool has_seed = false;
  bool has_random_seed = false;

  std::optional<std::uint64_t> window;
  std::string filter;  // the path of dedup's state
  std::optional<double> checkpoint;
  bool exact = false;

  std::optional<unsigned> threads;
  std::uint64_t max_memory = kDefaultMemoryBudget;
  std::string temp_dir;
};

// What follows an option's name.
struct Argument {
  enum class Kind : std::uint8_t { flag, value, optional_number };

  Kind kind = Kind::value;
  std::string value_name{};
  std::vector<std::string> choices{};
};

struct SharedOption {
  struct Given {
    std::string text;
    std::size_t choice = 0;  // its place among the choices, if there are any
    bool is_on = false;      // for a flag
  };

  // Throws with what was expected. A flag's value is "true" or "false".
  void apply(Choices& to, const std::string& value) const;
  bool is_for(Call call) const { return (calls >> static_cast<unsigned>(call) & 1) != 0; }

  std::string_view name;
  std::string_view short_form;
  Section section;
  Argument argument;
  unsigned calls;
  std::string help;
  void (*store)(Choices& to, const Given& given);
};

std::span<const SharedOption> shared_options();
// Null if only the command line has it.
const SharedOption* shared_option(std::string_view name);
std::vector<std::string> option_names(Call call);

}  // namespace bloomtool
