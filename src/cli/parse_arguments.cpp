// The one file that includes CLI11, which is slow to compile.

#include <CLI/CLI.hpp>

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/utf8.h"
#include "cli/options.h"
#include "rules/values.h"

namespace bloomtool {
namespace {

constexpr std::string_view kNoNumber = "none";

// What one command calls an option, and what another may.
constexpr std::array<std::pair<std::string_view, std::string_view>, 6> kOtherCommandsWords{
    {{"--group", "--in"},
     {"-f", "--output"},
     {"--filter", "--output"},
     {"-o", "--filter"},
     {"--output", "--filter"},
     {"-n", "--capacity"}}};

bool looks_like_option(const std::string& word) {
  return word.size() > 1 && word[0] == '-' && !is_digit(word[1]);
}

bool looks_like_number(std::string_view word) {
  return to_finite(word.substr(0, word.size() - (word.ends_with('%') ? 1 : 0))).has_value();
}

}  // namespace

void Options::join_optional_numbers(std::vector<std::string>& arguments) const {
  for (const Option& option : options_) {
    if (option.kind != Option::Kind::optional_number) continue;
    for (std::size_t i = 0; i < arguments.size(); ++i) {
      if (arguments[i] == option.long_name() &&
          (i + 1 == arguments.size() || !looks_like_number(arguments[i + 1]))) {
        arguments[i] += text("={}", kNoNumber);
      }
    }
  }
}

void Options::take_operands(std::vector<std::string> words,
                            const std::vector<std::string>& after_dashes) const {
  if (const auto unknown = std::find_if(words.begin(), words.end(), looks_like_option);
      unknown != words.end()) {
    std::vector<std::string> known;
    for (const Option& option : options_) {
      if (!option.help.empty()) known.push_back(option.long_name());
    }
    const std::string name = unknown->substr(0, unknown->find('='));
    std::string hint = suggestion(name, known);
    for (const auto& [typed, meant] : kOtherCommandsWords) {
      if (hint.empty() && name == typed && std::ranges::count(known, meant) > 0)
        hint = text("; did you mean '{}'?", meant);
    }
    fail(Fault::request,
         {"there is no option {}{}", excerpt(name),
          !hint.empty()           ? hint
          : passed_on_ != nullptr ? "; see --help, or put the engine's own options after --"
                                  : "; see --help, or put -- before a key or file that starts with a dash"});
  }
  std::vector<std::string>& rest = passed_on_ != nullptr ? *passed_on_ : words;
  rest.insert(rest.end(), after_dashes.begin(), after_dashes.end());
  if (words.size() < operands_.least)
    fail(Fault::request, {"this command needs {}", operands_.usage}, "see --help");
  if (words.size() > operands_.most)
    fail(Fault::request, {"{} is one argument too many", excerpt(words[operands_.most])}, "see --help");
  if (operands_.values != nullptr) *operands_.values = std::move(words);
}

bool Options::parse(std::vector<std::string> arguments) {
  as_typed_ = arguments;
  const auto dashes = std::find(arguments.begin(), arguments.end(), "--");
  const std::vector<std::string> after_dashes(dashes + (dashes == arguments.end() ? 0 : 1), arguments.end());
  arguments.erase(dashes, arguments.end());
  join_optional_numbers(arguments);
  CLI::App app;
  // Operands are taken from the extras, since CLI11 would read a key such as [a,b] as a list.
  app.allow_extras();
  std::vector<const CLI::Option*> parsed;
  for (const Option& option : options_) {
    const std::string names = joined(option.names, ",");
    CLI::Option* added = option.kind == Option::Kind::flag ? app.add_flag(names)->disable_flag_override()
                                                           : app.add_option(names);
    parsed.push_back(added->multi_option_policy(CLI::MultiOptionPolicy::TakeAll));
  }
  std::reverse(arguments.begin(), arguments.end());
  try {
    app.parse(arguments);
  } catch (const CLI::CallForHelp&) {
    return false;
  } catch (const CLI::ParseError& error) {
    const std::string message = error.what();
    const bool lacks_value = message.find("required") != std::string::npos;
    fail(Fault::request, lacks_value ? message.substr(0, message.find(':')) + " needs a value" : message,
         "see --help");
  }
  take_operands(app.remaining(), after_dashes);
  for (const CLI::Option* each : app.parse_order()) {
    const auto found = std::find(parsed.begin(), parsed.end(), each);
    if (found == parsed.end()) continue;
    Option& option = options_[static_cast<std::size_t>(found - parsed.begin())];
    const std::string& value = each->results().at(option.given.size());
    const bool is_bare = option.kind == Option::Kind::flag ||
                         (option.kind == Option::Kind::optional_number && value == kNoNumber);
    try {
      option.apply(option.given.emplace_back(is_bare ? "" : value));
    } catch (const Error& cause) {
      throw cause.within({"{} {}", option.long_name(), excerpt(value)});
    }
    remark_on_overruling(option);
  }
  if (was_given("--p") && was_given("--p-overall") && !named("--p-overall").given.back().empty())
    remark(
        "--p and --p-overall both give a rate: the last counts, for a stranger's chance of passing any "
        "group");
  if (draw_seed_) draw_seed_();
  return true;
}

}  // namespace bloomtool
