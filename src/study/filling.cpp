// The studies that fill a filter past its capacity.

#include <array>

#include "filter/sizing.h"
#include "layout/bit/bit_layout.h"
#include "simd/kernels.h"
#include "study/study.h"

namespace bloomtool {
namespace {

constexpr std::array<std::string_view, 3> kFilters{"fixed", "naive doubling", "scalable"};

struct Snapshot {
  Rate rate;
  double theory = 0;
  std::uint64_t bytes = 0;
};
using Snapshots = std::array<Snapshot, kFilters.size()>;

// A key passes classic filters if it passes any of them, so their rates add up.
Snapshot measure_layers(std::span<const TrialFilter> layers, Digests absent) {
  Snapshot snapshot{{absent.count, 0}};
  std::vector<std::uint32_t> hits(absent.count + kHitPadding);
  std::vector<bool> passed(absent.count);
  for (const TrialFilter& layer : layers) {
    const std::size_t count = classic_layout().find(layer.bits(), 0, absent, hits.data());
    for (const std::uint32_t hit : std::span(hits).first(count)) passed[hit] = true;
    snapshot.theory += (1 - snapshot.theory) * classic_layout().mean_rate(layer.shape(), layer.size());
    snapshot.bytes += layer.shape().bytes();
  }
  snapshot.rate.hits = static_cast<std::uint64_t>(std::count(passed.begin(), passed.end(), true));
  return snapshot;
}

Snapshot measure_scalable(const TrialFilter& filter, const HashedKeys& absent) {
  Snapshot snapshot{filter.probe(absent), 0, filter.bits().data_bytes()};
  for (const Layer& layer : layers_of(filter.bits().groups[0]))
    snapshot.theory += (1 - snapshot.theory) * classic_layout().mean_rate(layer.shape, layer.used);
  return snapshot;
}

std::vector<Snapshots> run_trial(const StudySetup& setup, std::uint64_t seed, const KeyList& keys,
                                 const KeyList& strangers, std::span<const std::uint64_t> checkpoints,
                                 double p, std::uint64_t first_capacity) {
  const Shape first = shape_for_rate(classic_layout(), first_capacity, p);
  TrialFilter fixed(setup, {}, request_of_shape("", seed, first));
  // Each checkpoint fills a layer that is twice the size of the last, at the same bits a key.
  std::vector<TrialFilter> naive;
  BuildRequest request;
  request.layout = "scalable";
  request.seed = seed;
  request.sizing.p = p;
  request.sizing.capacity = first_capacity;
  TrialFilter scalable(setup, {}, request);
  const HashedKeys absent(scalable.bits().hash, strangers.all());
  std::vector<Snapshots> snapshots;
  for (const std::uint64_t checkpoint : checkpoints) {
    const Keys more = keys.all().first(checkpoint).subspan(fixed.size());
    fixed.add(more);
    naive.emplace_back(setup, more,
                       request_of_shape("", seed, {first.bits << naive.size(), first.num_hashes}));
    scalable.add(more);
    snapshots.push_back({measure_layers({&fixed, 1}, absent.digests()),
                         measure_layers(naive, absent.digests()), measure_scalable(scalable, absent)});
  }
  return snapshots;
}

}  // namespace

StudyResult study_cardinality(const StudySetup& setup) {
  BuildRequest request;
  request.sizing = setup.sizing;
  check_build_request(request);
  const KeyList keys = KeyList::members(setup);
  const std::size_t steps = std::min<std::size_t>(15, keys.size());
  const std::uint64_t capacity = divide_up(keys.size(), 3);
  const Shape shape = classic_layout().estimate(setup.sizing, capacity).shape;
  const auto keys_after = [&](std::size_t step) { return keys.size() * step / steps; };
  std::vector<std::vector<GroupStats>> stats(steps, std::vector<GroupStats>(setup.trials));
  setup.runtime.pool.for_each(setup.trials, [&](std::size_t trial, unsigned /*worker*/) {
    TrialFilter filter(setup, {}, request_of_shape(setup.family, setup.trial_seed(trial), shape));
    for (std::size_t step = 0; step < steps; ++step) {
      filter.add(keys.all().first(keys_after(step + 1)).subspan(keys_after(step)));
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
  return {{{{"hash", "hash"}, setup.family},
           {{"capacity", "capacity"}, capacity},
           {{"bits", "bits"}, shape.bits},
           {{"k", "k"}, std::uint64_t{shape.num_hashes}}},
          {table},
          {text("Counting keys by -(m/k) ln(1 - ones/m), in a filter for {}", with_commas(capacity)),
           {estimates, errors}}};
}

StudyResult study_growth(const StudySetup& setup) {
  const double p = setup.sizing.p.value_or(kDefaultRate);
  const std::uint64_t first_capacity = setup.sizing.capacity.value_or(1000);
  const KeyList keys = KeyList::members(setup);
  const KeyList strangers = KeyList::strangers(setup.probes, setup.seed);
  // The worst moments: when a layer is full.
  std::vector<std::uint64_t> checkpoints;
  for (std::uint64_t full = first_capacity; full < keys.size(); full = 2 * full + first_capacity)
    checkpoints.push_back(full);
  checkpoints.push_back(keys.size());
  std::vector<std::vector<Snapshots>> trials(setup.trials);
  setup.runtime.pool.for_each(trials.size(), [&](std::size_t trial, unsigned /*worker*/) {
    trials[trial] =
        run_trial(setup, setup.trial_seed(trial), keys, strangers, checkpoints, p, first_capacity);
  });
  StudyTable table{"rows",
                   {{"filter", "filter"},
                    {"keys", "keys"},
                    {"measured", "measured FPR"},
                    {"theory", "theory"},
                    {"bytes", "bytes"}}};
  Panel rates{"False positives (lines: theory)", {"keys inserted", true}, {"false-positive rate", true}};
  Panel sizes{"Size", rates.x, {"bytes", true}};
  for (std::size_t filter = 0; filter < kFilters.size(); ++filter) {
    Series measured{std::string(kFilters[filter]), Mark::dots, filter, {}};
    Series theory{"", Mark::line, filter, {}};
    Series size{"", Mark::joined_dots, filter, {}};
    for (std::size_t step = 0; step < checkpoints.size(); ++step) {
      const Measured rate(trials, setup.confidence,
                          [&](const auto& trial) { return trial[step][filter].rate; });
      const Snapshot& first = trials[0][step][filter];
      const auto x = static_cast<double>(checkpoints[step]);
      table.rows.push_back({measured.name, checkpoints[step], rate, first.theory, first.bytes});
      measured.points.push_back(rate.at(x));
      theory.points.push_back({x, first.theory});
      size.points.push_back({x, static_cast<double>(first.bytes)});
    }
    rates.series.insert(rates.series.end(), {theory, measured});
    sizes.series.push_back(size);
  }
  rates.series.push_back({text("p = {}", p),
                          Mark::dashes,
                          6,
                          {{static_cast<double>(checkpoints[0]), p}, {static_cast<double>(keys.size()), p}}});
  return {{{{"p", "p"}, p}, {{"capacity", "first capacity"}, first_capacity}},
          {table},
          {text("Filters made for {} keys, given {}", with_commas(first_capacity), with_commas(keys.size())),
           {rates, sizes}}};
}

}  // namespace bloomtool
