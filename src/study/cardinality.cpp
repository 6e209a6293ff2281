#include <cmath>

#include "filter/error_models.h"
#include "layout/bit/classic.h"
#include "study/key_list.h"
#include "study/studies.h"
#include "study/trial_filter.h"

namespace bloomtool {

StudyResult study_cardinality(const StudySetup& setup, const std::string& family,
                              const SizingRequest& sizing) {
  const KeyList keys = KeyList::members(setup);
  const std::size_t steps = std::min<std::size_t>(15, keys.size());
  const std::uint64_t capacity = divide_up(keys.size(), 3);
  const Shape shape = classic_layout().estimate(sizing, capacity).shape;
  const auto keys_after = [&](std::size_t step) { return keys.size() * step / steps; };
  std::vector<std::vector<GroupStats>> stats(steps, std::vector<GroupStats>(setup.trials));
  setup.runtime.pool.for_each(setup.trials, [&](std::size_t trial, unsigned /*worker*/) {
    TrialFilter filter(setup, keys.all().first(keys_after(1)),
                       request_of_shape(family, setup.trial_seed(trial), shape));
    for (std::size_t step = 0; step < steps; ++step) {
      if (step > 0) filter.add(keys.all().first(keys_after(step + 1)).subspan(keys_after(step)));
      stats[step][trial] = filter.stats();
    }
  });
  StudyTable table{"rows",
                   {{"keys", "keys"},
                    {"fill", "fill"},
                    {"estimate", "mean estimate"},
                    {"relative_error", "relative error"},
                    {"ci_low", "from"},
                    {"ci_high", "to"},
                    {"deviation", "spread"},
                    {"theory_deviation", "in theory"}}};
  Panel estimates{"Estimate against the truth",
                  {"distinct keys"},
                  {"estimated keys"},
                  {{"truth", Mark::line, 1, {}}, {"mean estimate", Mark::dots, 0, {}}}};
  Panel errors{"Relative error",
               estimates.x,
               {"error (%)"},
               {{"one standard deviation, in theory", Mark::dashes, 2, {}},
                {"", Mark::dashes, 2, {}},
                {"", Mark::dots, 0, {}}}};
  for (std::size_t step = 0; step < steps; ++step) {
    const std::uint64_t truth = keys_after(step + 1);
    const auto x = static_cast<double>(truth);
    std::vector<double> relative;
    double fill = 0;
    for (const GroupStats& trial : stats[step]) {
      fill +=
          static_cast<double>(trial.bits_set.value_or(0)) / static_cast<double>(shape.bits * setup.trials);
      if (trial.estimated_keys) relative.push_back(*trial.estimated_keys / x - 1);
    }
    // A filter with every bit set gives no estimate.
    if (relative.size() < setup.trials) {
      table.rows.push_back({truth, fill, {}, {}, {}, {}, {}, {}});
      continue;
    }
    const Sample error(relative);
    const double theory = estimate_deviation(shape, truth) / x;
    const double margin =
        setup.trials > 1 ? error.margin(setup.confidence) : normal_bound(setup.confidence) * theory;
    table.rows.push_back({truth, fill, x * (1 + error.mean), error.mean, error.mean - margin,
                          error.mean + margin, error.deviation, theory});
    estimates.series[0].points.push_back({x, x});
    estimates.series[1].points.push_back({x, x * (1 + error.mean)});
    errors.series[0].points.push_back({x, 100 * theory});
    errors.series[1].points.push_back({x, -100 * theory});
    errors.series[2].points.push_back(
        {x, 100 * error.mean, 100 * (error.mean - margin), 100 * (error.mean + margin)});
  }
  return {{{{"hash", "hash"}, family},
           {{"capacity", "capacity"}, capacity},
           {{"bits", "bits"}, shape.bits},
           {{"k", "k"}, std::uint64_t{shape.num_hashes}}},
          {table},
          {text("Counting keys by -(m/k) ln(1 - ones/m), in a filter for {}", with_commas(capacity)),
           {estimates, errors}}};
}

}  // namespace bloomtool
