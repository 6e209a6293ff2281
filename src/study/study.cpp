#include "study/study.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bloomtool {
namespace {

// About all the groups, shown or not.
std::vector<std::string> warnings_of(const FprReport& report) {
  std::uint64_t lost = 0;
  std::uint64_t missed = 0;
  for (const GroupReport& group : report.groups) lost += group.false_negatives;
  for (const Verdict& verdict : report.verdicts)
    missed += static_cast<std::uint64_t>(verdict.within_target == false);
  std::vector<std::string> warnings;
  if (lost > 0)
    warnings.push_back(counted(lost, "false negative") + ": the filter lacks keys that the input has");
  if (report.input_changed == true) warnings.emplace_back("The input has changed since the build");
  if (missed > 0) warnings.push_back("p is missed by " + counted(missed, "group"));
  return warnings;
}

}  // namespace

Sample::Sample(std::span<const double> values) : count(static_cast<double>(values.size())) {
  for (const double value : values) mean += value / count;
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  deviation = count > 1 ? std::sqrt(squares / (count - 1)) : 0;
}

double Sample::margin(double confidence) const {
  return normal_bound(confidence) * deviation / std::sqrt(count);
}

Measured::Measured(std::span<const Rate> trials, double confidence) {
  std::vector<double> rates;
  for (const Rate& trial : trials) {
    total += trial;
    rates.push_back(trial.value());
  }
  interval = total.interval(confidence);
  const double margin = Sample(rates).margin(confidence);
  interval = {std::max(0.0, std::min(interval.low, total.value() - margin)),
              std::min(1.0, std::max(interval.high, total.value() + margin))};
}

Point Measured::at(double x) const {
  return total.hits == 0 ? Point{x, interval.high, 0, 0, true}
                         : Point{x, total.value(), interval.low, interval.high, false};
}

double textbook_rate(double bits_per_key, double num_hashes) {
  return std::pow(-std::expm1(-num_hashes / bits_per_key), num_hashes);
}

Figure report_figure(const FprReport& report) {
  constexpr std::size_t kMaxShown = 40;
  std::vector<std::size_t> shown(report.groups.size());
  std::iota(shown.begin(), shown.end(), 0);
  std::stable_sort(shown.begin(), shown.end(), [&](std::size_t a, std::size_t b) {
    return report.groups[a].keys > report.groups[b].keys;
  });
  shown.resize(std::min(shown.size(), kMaxShown));
  std::sort(shown.begin(), shown.end());
  const std::string& noun = report.group_noun;
  Axis groups{shown.size() < report.groups.size()
                  ? text("the {} largest of {} groups", shown.size(), with_commas(report.groups.size()))
                  : noun};
  Series keys{"", Mark::bars, 7, {}};
  Series others{text("other {}s' keys", noun), Mark::dots, 0, {}};
  Series strangers{"strangers", Mark::dots, 1, {}};
  Series expected{"expected from the fill", Mark::dots, 2, {}};
  for (const std::size_t index : shown) {
    const GroupReport& group = report.groups[index];
    const auto x = static_cast<double>(groups.categories.size());
    groups.categories.push_back(report.name_of(index));
    keys.points.push_back({x, static_cast<double>(group.keys)});
    if (group.others.tested > 0) others.points.push_back(Measured({&group.others, 1}, 0.95).at(x - 0.22));
    if (group.strangers.tested > 0)
      strangers.points.push_back(Measured({&group.strangers, 1}, 0.95).at(x + 0.22));
    expected.points.push_back({x, report.verdicts[index].expected_fpr});
  }
  Panel rates{"False-positive rate, with 95% intervals",
              groups,
              {"false-positive rate"},
              {others, strangers, expected}};
  std::erase_if(rates.series, [](const Series& series) { return series.points.empty(); });
  if (report.p) {
    rates.series.push_back({text("p = {:.4g}", *report.p),
                            Mark::dashes,
                            6,
                            {{-0.6, *report.p}, {static_cast<double>(shown.size()), *report.p}}});
  }
  double least = 1;
  double most = 0;
  for (const Series& series : rates.series) {
    for (const Point& point : series.points) {
      least = point.y > 0 ? std::min(least, point.y) : least;
      most = std::max(most, point.y);
    }
  }
  rates.y.is_log = most > 20 * least;
  Figure figure{text("One filter for each {}", noun),
                {{text("Keys per {}", noun), groups, {"keys"}, {keys}}, rates}};
  figure.warnings = warnings_of(report);
  return figure;
}

}  // namespace bloomtool
