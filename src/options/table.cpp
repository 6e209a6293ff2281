#include "options/table.h"

#include <algorithm>
#include <array>

#include "format/foreign.h"
#include "input/formats.h"
#include "layout/layouts.h"
#include "os/file.h"
#include "rules/values.h"

namespace bloomtool {
namespace {

constexpr unsigned calls(auto... each) { return ((1U << static_cast<unsigned>(each)) | ...); }

constexpr unsigned kAllCalls = ~0U;
constexpr unsigned kFiles = calls(Call::build_from, Call::builder, Call::dedup);
constexpr unsigned kBuilds = calls(Call::build_from, Call::builder, Call::build);
constexpr unsigned kNewFilters = kBuilds | calls(Call::dedup);
constexpr unsigned kOpen = calls(Call::open, Call::from_bytes);

Argument flag() { return {.kind = Argument::Kind::flag}; }
Argument opposite_flag() { return {.kind = Argument::Kind::flag, .undoes_previous = true}; }
Argument takes(const char* name) { return {.value_name = name}; }
Argument takes_many(const char* name) { return {.value_name = name, .is_repeatable = true}; }
Argument may_take(const char* name) { return {Argument::Kind::optional_number, name}; }
Argument one_of(const auto& names) { return {.value_name = "NAME", .choices = {names.begin(), names.end()}}; }

void set_p_overall(SizingRequest& sizing, const std::string& value) {
  sizing.p_is_overall = value != "false";
  if (value != "true" && value != "false") sizing.p = parse_probability(value);
}

void set_seed(Choices& to, const std::string& value) {
  to.has_random_seed = value == "random";
  to.build.seed = to.has_random_seed ? 0 : parse_seed(value);
}

std::string parse_directory(const std::string& value) {
  if (value.find('\0') != std::string::npos || !is_folder(value))
    fail(Fault::request, "it must be a directory");
  return value;
}

}  // namespace

std::span<const SharedOption> shared_options() {
#define BLOOMTOOL_OPTION(constant, name, short_form, section, argument, calls, help, statement) \
  {name,                                                                                        \
   short_form,                                                                                  \
   Section::section,                                                                            \
   argument,                                                                                    \
   calls,                                                                                       \
   help,                                                                                        \
   [](Choices& to, const SharedOption::Given& given) { statement; }},
  // It is never destroyed, since a program's other threads may call the library while it exits.
  static const auto* const table = new std::vector<SharedOption>{
#include "base/options.def"
  };
#undef BLOOMTOOL_OPTION
  return *table;
}

const SharedOption* shared_option(std::string_view name) {
  const auto found = std::ranges::find(shared_options(), name, &SharedOption::name);
  return found == shared_options().end() ? nullptr : &*found;
}

std::vector<std::string> option_names(Call call) {
  std::vector<std::string> names;
  for (const SharedOption& option : shared_options()) {
    if (option.is_for(call)) names.emplace_back(option.name);
  }
  return names;
}

void SharedOption::apply(Choices& to, const std::string& value) const {
  Given given{value, 0, value == "true" || value == "1"};
  if (argument.kind == Argument::Kind::flag && !given.is_on && value != "false" && value != "0")
    fail(Fault::request, "it must be true or false");
  if (!argument.choices.empty()) {
    given.choice = parse_choice(value, argument.choices);
    given.text = argument.choices[given.choice];
  }
  store(to, given);
}

void Choices::settle() {
  if (has_random_seed) build.seed = draw_seed(largest_drawn_seed(build));
  choose_input_format(input_format, rules, reading);
  check_choices(rules, reading);
}

DataRequest Choices::data(const std::vector<std::string>& paths) const {
  DataRequest request;
  request.choices = rules;
  for (const std::string& path : paths) request.inputs.push_back({path, reading});
  return request;
}

void Choices::limit(Runtime& runtime) const {
  runtime.max_memory = max_memory;
  if (!temp_dir.empty()) runtime.temp_dir = temp_dir;
}

}  // namespace bloomtool
