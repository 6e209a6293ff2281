#include "cli/options.h"

#include <algorithm>
#include <cassert>

#include "base/error.h"
#include "base/utf8.h"
#include "rules/values.h"

namespace bloomtool {
Option& Options::add(Option::Kind kind, std::string_view names, std::string_view value_name,
                     std::string_view help, Apply apply) {
  return options_.emplace_back(Option{kind,
                                      split(names, ','),
                                      std::string(value_name),
                                      std::string(help),
                                      heading_,
                                      {},
                                      std::move(apply),
                                      {},
                                      false,
                                      concern_});
}

void Options::flag(std::string_view names, std::string_view help, bool& target) {
  flag(names, help, [&target] { target = true; });
}

void Options::flag(std::string_view names, std::string_view help, const std::function<void()>& apply) {
  add(Option::Kind::flag, names, "", help, [apply](const std::string&) { apply(); });
}

void Options::value(std::string_view names, std::string_view value_name, std::string_view help,
                    std::string& target) {
  value(names, value_name, help, [&target](const std::string& given) {
    if (given.empty()) fail(Fault::request, "it cannot be empty");
    target = given;
  });
}

void Options::value(std::string_view names, std::string_view value_name, std::string_view help, Apply apply) {
  add(Option::Kind::value, names, value_name, help, std::move(apply));
}

void Options::optional_number(std::string_view names, std::string_view value_name, std::string_view help,
                              Apply apply) {
  add(Option::Kind::optional_number, names, value_name, help, std::move(apply));
}

void Options::choice(std::string_view names, std::vector<std::string> choices, std::string_view help,
                     std::string& target) {
  const auto apply = [&target, choices](std::size_t index) { target = choices[index]; };
  indexed_choice(names, std::move(choices), help, apply);
}

void Options::indexed_choice(std::string_view names, std::vector<std::string> choices, std::string_view help,
                             const std::function<void(std::size_t)>& apply) {
  const auto choose = [choices, apply](const std::string& given) { apply(parse_choice(given, choices)); };
  add(Option::Kind::value, names, "NAME", help, choose).choices = std::move(choices);
}

void Options::seed(std::string_view help, std::uint64_t& target, std::function<std::uint64_t()> mask) {
  value("--seed", "N", help, [this, &target, mask = std::move(mask)](const std::string& given) {
    draw_seed_ = nullptr;
    if (given != "random") {
      target = parse_seed(given);
      return;
    }
    draw_seed_ = [this, &target, mask] {
      target = draw_seed(mask());
      remark(text("the seed is {}", target));
    };
  });
}

Option& Options::named(std::string_view long_name) {
  const auto found = std::ranges::find(options_, long_name, &Option::long_name);
  assert(found != options_.end());
  return *found;
}

void Options::hide(std::string_view long_name) { named(long_name).help.clear(); }

void Options::hide_choices(std::string_view long_name,
                           const std::function<bool(const std::string&)>& is_refused) {
  Option& option = named(long_name);
  const std::vector<std::string> all = option.choices;
  std::erase_if(option.choices, is_refused);
  option.apply = [apply = option.apply, offered = option.choices, all](const std::string& given) {
    // A mistake is told only of those that are offered.
    if (std::ranges::find(all, ascii_lower(given)) == all.end()) parse_choice(given, offered);
    apply(given);
  };
}

void Options::undoes_previous() {
  Option& previous = options_[options_.size() - 2];
  previous.opposite = options_.back().long_name();
  options_.back().opposite = previous.long_name();
}

void Options::remark_on_overruling(const Option& latest) {
  const std::vector<std::string>& given = latest.given;
  if (!latest.is_repeatable && !latest.help.empty() && given.size() > 1 &&
      given.back() != given[given.size() - 2]) {
    remark(text("{} is given twice, and takes one value: the last, {}, replaces {}",
                joined(latest.names, " or "), excerpt(given.back()), excerpt(given[given.size() - 2])));
  }
  if (was_given(latest.opposite))
    remark(text("{} and {} are both given: the last, {}, counts", latest.opposite, latest.long_name(),
                latest.long_name()));
}

void Options::operands(std::string_view usage, std::size_t least, std::size_t most,
                       std::vector<std::string>& target) {
  operands_ = {std::string(usage), least, most, &target};
}

bool Options::has(std::string_view long_name) const {
  return std::ranges::find(options_, long_name, &Option::long_name) != options_.end();
}

bool Options::was_given(std::string_view long_name) const {
  return std::any_of(options_.begin(), options_.end(), [&](const Option& option) {
    return option.long_name() == long_name && !option.given.empty();
  });
}

bool Options::was_any_given(Concern concern) const {
  return std::ranges::any_of(
      options_, [&](const Option& option) { return option.concern == concern && !option.given.empty(); });
}

}  // namespace bloomtool
