#include "cli/options.h"

#include <algorithm>
#include <numeric>
#include <random>

#include "base/error.h"
#include "base/utf8.h"
#include "cli/values.h"

namespace bloomtool {
namespace {

// Edits, counting a swap of neighbours as one.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::vector<std::size_t>> cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  std::iota(cost[0].begin(), cost[0].end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    cost[i][0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      cost[i][j] = std::min(
          {cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
    }
  }
  return cost[a.size()][b.size()];
}

}  // namespace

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
  const auto choose = [choices, apply](const std::string& given) {
    const auto found = std::find(choices.begin(), choices.end(), ascii_lower(given));
    if (found == choices.end())
      fail(Fault::request, {"it must be one of {}{}", joined(choices, ", "), suggestion(given, choices)});
    apply(static_cast<std::size_t>(found - choices.begin()));
  };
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
      std::random_device random;
      target = (std::uint64_t{random()} << 32 | random()) & mask();
      remark(text("the seed is {}", target));
    };
  });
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

bool Options::was_given(std::string_view long_name) const {
  return std::any_of(options_.begin(), options_.end(), [&](const Option& option) {
    return option.long_name() == long_name && !option.given.empty();
  });
}

std::vector<std::string> Options::given_about(std::initializer_list<Concern> concerns) const {
  std::vector<std::string> arguments;
  for (const auto& [option, value] : given_in_order_) {
    if (std::find(concerns.begin(), concerns.end(), option->concern) == concerns.end()) continue;
    arguments.push_back(option->long_name());
    if (!value.empty()) arguments.push_back(value);
  }
  return arguments;
}

std::string suggestion(std::string_view typed, const std::vector<std::string>& known) {
  std::string best;
  std::size_t least = std::min<std::size_t>(3, 1 + typed.size() / 2);
  for (const std::string& word : known) {
    const bool is_start = typed.size() >= 3 && word.starts_with(typed);
    const std::size_t distance = is_start ? 1 : edit_distance(typed.substr(0, 64), word);
    if (distance < least) best = word;
    least = std::min(least, distance);
  }
  return best.empty() ? "" : text("; did you mean '{}'?", best);
}

}  // namespace bloomtool
