#include "cli/options.h"

#include <CLI/CLI.hpp>

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/text.h"

namespace bloomtool {
namespace {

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

void Options::add(Argument argument, std::string_view names, std::string_view help, Apply apply) {
  options_.push_back({std::move(argument), split(names, ','), std::string(help), heading_, std::move(apply)});
}

void Options::take(Section section, Choices& to) {
  heading(section == Section::size || section == Section::capacity ? "Sizing"
          : section == Section::filter                             ? "Filter"
          : section == Section::reading                            ? "Reading"
          : section == Section::general                            ? "General"
                                                                   : "Keys and groups");
  for (const SharedOption& option : shared_options()) {
    if (option.section == section) take(Setting{option.name}, to);
  }
}

void Options::take(Setting setting, Choices& to, std::string_view help) {
  const SharedOption& option = *shared_option(setting.name);
  std::string names = text("{}{}--{}", option.short_form, option.short_form.empty() ? "" : ",", option.name);
  std::ranges::replace(names, '_', '-');
  add(option.argument, names, help.empty() ? option.help : help,
      [&option, &to](const std::string& value) { option.apply(to, value); });
  filled_.insert(&to);
}

void Options::flag(std::string_view names, std::string_view help, bool& target) {
  add({Argument::Kind::flag}, names, help, [&target](const std::string&) { target = true; });
}

void Options::value(std::string_view names, std::string_view value_name, std::string_view help,
                    std::string& target) {
  value(names, value_name, help, [&target](const std::string& given) { target = parse_name(given); });
}

void Options::value(std::string_view names, std::string_view value_name, std::string_view help, Apply apply) {
  add({.value_name = std::string(value_name)}, names, help, std::move(apply));
}

void Options::list(std::string_view names, std::string_view value_name, std::string_view help,
                   std::vector<std::string>& target) {
  value(names, value_name, help, [&target](const std::string& given) { target.push_back(given); });
}

void Options::count(std::string_view names, std::string_view help, std::uint64_t& target, std::uint64_t least,
                    std::uint64_t most) {
  value(names, "N", help,
        [=, &target](const std::string& given) { target = parse_count(given, least, most); });
}

Option& Options::named(std::string_view long_name) {
  return *std::ranges::find(options_, long_name, &Option::long_name);
}

bool Options::was_given(std::string_view name) const {
  return std::ranges::any_of(options_, [&](const Option& option) {
    return !option.given.empty() && (option.long_name() == name || option.heading == name);
  });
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

void Options::remark_on(const Option& latest) {
  const std::string& value = latest.given.back();
  // Whoever names two columns or two filters likely means both, and would miss keys.
  const bool is_sole_filter = latest.long_name() == "--filter" && operands_.usage != "FILTER...";
  if (value != latest.given.front() && (latest.value_name == "COL" || is_sole_filter))
    fail(Fault::request, {"{} is given twice, and takes one value", latest.long_name()}, "see --help");
  if (latest.long_name() == "--headroom" && to_finite(value) >= 1.0) {
    remarks_.push_back(text("--headroom {0} means {1:.10g}% more keys; for {0} in a hundred, write {0}%",
                            value, 100 * parse_fraction(value)));
  }
}

bool Options::parse(std::vector<std::string> arguments) {
  const auto dashes = std::ranges::find(arguments, "--");
  const std::vector<std::string> after_dashes(dashes + (dashes == arguments.end() ? 0 : 1), arguments.end());
  arguments.erase(dashes, arguments.end());
  CLI::App app;
  // Operands are taken from the extras, since CLI11 would read a key such as [a,b] as a list.
  app.allow_extras();
  std::vector<const CLI::Option*> parsed;
  for (const Option& option : options_) {
    const std::string names = joined(option.names, ",");
    CLI::Option* added = option.kind == Option::Kind::flag ? app.add_flag(names)->disable_flag_override()
                                                           : app.add_option(names);
    parsed.push_back(added->multi_option_policy(CLI::MultiOptionPolicy::TakeAll));
    // An optional number is the next word only if that looks like one. CLI11 would take any word.
    for (std::size_t i = 0; option.kind == Option::Kind::optional_number && i < arguments.size(); ++i) {
      if (arguments[i] == names && (i + 1 == arguments.size() || !looks_like_number(arguments[i + 1])))
        arguments[i] += "=true";
    }
  }
  try {
    std::vector<std::string> reversed(arguments.rbegin(), arguments.rend());
    app.parse(reversed);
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
    const auto found = std::ranges::find(parsed, each);
    if (found == parsed.end()) continue;
    Option& option = options_[static_cast<std::size_t>(found - parsed.begin())];
    const std::string& value = option.given.emplace_back(each->results().at(option.given.size()));
    try {
      option.apply(value);
    } catch (const Error& cause) {
      throw cause.within({"{} {}", option.long_name(), excerpt(value)});
    }
    remark_on(option);
  }
  for (Choices* choices : filled_) {
    choices->settle();
    if (choices->has_random_seed) remarks_.push_back(text("the seed is {}", choices->build.seed));
  }
  return true;
}

}  // namespace bloomtool
