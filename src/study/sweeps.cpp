// The studies that vary one parameter of a filter: k, or p.

#include <cmath>
#include <numbers>

#include "imdb/synthetic.h"
#include "keys/array_source.h"
#include "layout/bit/bit_layout.h"
#include "rules/values.h"
#include "study/study.h"

namespace bloomtool {
namespace {

// One family at one size.
struct Curve {
  std::string family;
  double bits_per_key;
  std::uint32_t least_k;
  std::vector<std::vector<Rate>> rates;  // by k, then by trial
};

void add_curve(const Curve& curve, double confidence, StudyResult& result) {
  const double c = curve.bits_per_key;
  Series measured{"measured", Mark::dots, 0, {}};
  Series theory{"(1 - e^(-k/c))^k", Mark::line, 1, {}};
  Point best_measured{0, 2};
  Point best_in_theory{0, 2};
  for (std::size_t i = 0; i < curve.rates.size(); ++i) {
    const std::uint64_t k = curve.least_k + i;
    const Measured rate(curve.rates[i], confidence);
    const Point expected{static_cast<double>(k), textbook_rate(c, static_cast<double>(k))};
    measured.points.push_back(rate.at(expected.x));
    if (measured.points.back().y < best_measured.y) best_measured = {expected.x, measured.points.back().y};
    if (expected.y < best_in_theory.y) best_in_theory = expected;
    result.tables[0].rows.push_back({curve.family, c, k, rate, expected.y});
  }
  for (std::size_t tenths = 0; tenths <= 10 * (curve.rates.size() - 1); ++tenths) {
    const double k = curve.least_k + static_cast<double>(tenths) / 10;
    theory.points.push_back({k, textbook_rate(c, k)});
  }
  result.tables[1].rows.push_back({curve.family, c, static_cast<std::uint64_t>(best_measured.x),
                                   static_cast<std::uint64_t>(best_in_theory.x), c * std::numbers::ln2});
  const bool spans_decades = theory.points.front().y > 20 * best_in_theory.y;
  result.figure.panels.push_back(
      {text("{}, c = {} bits a key: best k = {}", curve.family, c, best_in_theory.x),
       {"hashes, k"},
       {"false-positive rate", spans_decades},
       {theory, measured, {"best k in theory", Mark::star, 2, {best_in_theory}}}});
}

struct GroupTrials {
  std::uint64_t keys = 0;
  std::uint64_t false_negatives = 0;
  Shape shape;
  double expected = 0;
  std::vector<Rate> trials;
};

ScanCounts store_synthetic(const StudySetup& setup, const HashScheme& hash, DigestStore& store) {
  const SyntheticTitles titles(setup.keys, setup.seed);
  const KeyList ids = KeyList::members(setup);
  std::vector<std::uint32_t> ratings;
  for (std::uint64_t i = 0; i < setup.keys; ++i) ratings.push_back(titles.rating_of(i));
  std::vector<std::string> names;
  for (int rating = 1; rating <= 10; ++rating) names.push_back(std::to_string(rating));
  ArraySource source(KeyArray(ids.all()).in_groups(ratings), verbatim_keys());
  return count_pass(setup.runtime, source, hash, store, names);
}

// A fresh hash for another trial, without reading the input again.
void copy_remixed(Runtime& runtime, const DigestStore& from, std::uint64_t salt, DigestStore& to) {
  PerWorker writers(runtime.pool, [&] { return DigestStore::Writer(to); });
  runtime.pool.for_each(from.partitions(), [&](std::size_t partition, unsigned worker) {
    Records records(1);
    for (DigestStore::Reader reader(from, partition); reader.read(records, 4 * kKiB); records.resize(0)) {
      for (std::uint64_t& digest : records.words) digest = mix64(digest + salt);
      writers[worker].add(records.digests(), records.group_ids);
    }
  });
  for (const auto& writer : writers.take_all()) writer->finish();
}

// Adds one trial to the outcomes, which are in the order of the group ids.
void run_trial(const StudySetup& setup, const DigestStore& store, const ScanCounts& scanned,
               const BuildRequest& request, std::uint64_t trial, std::vector<GroupTrials>& outcomes) {
  FilterBits filter = start_filter(request, {}).bits;
  classic_layout().build_from(setup.runtime, store, scanned, terms_for(request, {}), filter);
  const ProbeResult result =
      probe_pass(setup.runtime, store, scanned, filter, {1, setup.trial_seed(trial), setup.probes});
  outcomes.resize(filter.groups.size());
  for (std::size_t group_id = 0; group_id < outcomes.size(); ++group_id) {
    GroupTrials& outcome = outcomes[group_id];
    outcome.keys = result.groups[group_id].keys;
    outcome.false_negatives += result.groups[group_id].false_negatives;
    outcome.shape = filter.groups[group_id].shape;
    outcome.expected +=
        filter.layout->stats(filter, group_id).expected_fpr / static_cast<double>(setup.trials);
    outcome.trials.emplace_back(result.groups[group_id].others) += result.groups[group_id].strangers;
  }
}

}  // namespace

StudyResult study_k_sweep(const StudySetup& setup) {
  const bool is_generated = setup.input == nullptr;
  const KeyList keys = is_generated
                           ? KeyList::random_integers(setup.keys + setup.probes, setup.universe, setup.seed)
                           : KeyList::members(setup);
  const KeyList strangers = KeyList::strangers(is_generated ? 0 : setup.probes, setup.seed);
  const Keys members = keys.all().first(is_generated ? setup.keys : keys.size());
  const Keys absent = is_generated ? keys.all().subspan(setup.keys) : strangers.all();
  std::vector<Curve> curves;
  for (const std::string& family : setup.families) {
    for (const double c : setup.bits_per_key) {
      if (c < 1 || c > 64) fail(Fault::request, "bits a key must be from 1 to 64");
      const auto least = static_cast<std::uint32_t>(std::ceil(0.4 * c - 1e-9));
      curves.push_back(
          {family, c, least, {static_cast<std::size_t>(c) - least + 1, std::vector<Rate>(setup.trials)}});
    }
  }
  setup.runtime.run_stage(
      "measuring", curves.size() * setup.trials, [&](std::size_t task, unsigned /*worker*/) {
        Curve& curve = curves[task / setup.trials];
        const SharedScheme hash = family_instance(curve.family, setup.trial_seed(task));
        const HashedKeys inserted(hash, members);
        const HashedKeys probes(hash, absent);
        const auto bits =
            static_cast<std::uint64_t>(std::ceil(curve.bits_per_key * static_cast<double>(members.size())));
        for (std::uint32_t i = 0; i < curve.rates.size(); ++i) {
          const TrialFilter filter(
              setup, {}, request_of_shape(curve.family, setup.trial_seed(task), {bits, curve.least_k + i}));
          filter.insert(inserted);
          curve.rates[i][task % setup.trials] = filter.probe(probes);
        }
      });
  StudyResult result{{{{"keys", "keys"}, members.size()},
                      {{"universe", "universe"}, is_generated ? Cell(setup.universe) : Cell()}},
                     {{"rows",
                       {{"hash", "hash"},
                        {"bits_per_key", "c"},
                        {"k", "k"},
                        {"measured", "measured FPR"},
                        {"theory", "theory"}}},
                      {"best",
                       {{"hash", "hash"},
                        {"bits_per_key", "c"},
                        {"measured_k", "best k measured"},
                        {"theory_k", "in theory"},
                        {"c_ln_2", "c ln 2"}}}},
                     {text("False-positive rate against k, for {} keys", with_commas(members.size()))}};
  for (const Curve& curve : curves) add_curve(curve, setup.confidence, result);
  return result;
}

StudyResult study_p_sweep(const StudySetup& setup) {
  const std::vector<double>& rates = setup.rates;
  Runtime& runtime = setup.runtime;
  BuildRequest request;
  request.seed = setup.seed;
  request.sizing = setup.sizing;
  const SharedScheme hash = start_filter(request, {}).bits.hash;
  DigestStore first(runtime, 1);
  const ScanCounts scanned = setup.input != nullptr ? count_pass(runtime, *setup.input, *hash, first)
                                                    : store_synthetic(setup, *hash, first);
  std::vector<std::vector<GroupTrials>> outcomes(rates.size());
  for (std::uint64_t trial = 0; trial < setup.trials; ++trial) {
    DigestStore remixed(runtime, 1);
    if (trial > 0) copy_remixed(runtime, first, setup.trial_seed(trial), remixed);
    for (std::size_t i = 0; i < rates.size(); ++i) {
      request.sizing.p = rates[i];
      run_trial(setup, trial > 0 ? remixed : first, scanned, request, trial, outcomes[i]);
    }
  }
  const std::string noun = setup.input == nullptr ? "rating" : group_noun(setup.input->rules());
  StudyTable table{"rows",
                   {{"name", noun},
                    {"p", "p"},
                    {"keys", "keys"},
                    {"false_negatives", ""},
                    {"false_positives", "false pos."},
                    {"measured", "measured FPR"},
                    {"expected_fpr", "expected"},
                    {"bits", ""},
                    {"bytes", "bytes"},
                    {"num_hashes", "k"}}};
  Panel measured{"Measured rate (dashes: p)", {noun}, {"false-positive rate", true}};
  Panel sizes{"Size", {noun}, {"bytes", true}};
  for (std::size_t i = 0; i < rates.size(); ++i)
    sizes.series.push_back({text("p = {}", rates[i]), Mark::dots, i, {}});
  measured.series = sizes.series;
  for (const std::uint32_t group_id : order_of_names(scanned.names)) {
    const auto x = static_cast<double>(measured.x.categories.size());
    measured.x.categories.push_back(scanned.names[group_id]);
    for (std::size_t i = 0; i < rates.size(); ++i) {
      const GroupTrials& outcome = outcomes[i][group_id];
      const Measured rate(outcome.trials, setup.confidence);
      const std::uint64_t bytes = divide_up(outcome.shape.bits, 8);
      table.rows.push_back({scanned.names[group_id], rates[i], outcome.keys, outcome.false_negatives,
                            rate.total.hits, rate, outcome.expected, outcome.shape.bits, bytes,
                            std::uint64_t{outcome.shape.num_hashes}});
      measured.series[i].points.push_back(rate.at(x));
      sizes.series[i].points.push_back({x, static_cast<double>(bytes)});
    }
  }
  sizes.x = measured.x;
  for (std::size_t i = 0; i < rates.size(); ++i) {
    measured.series.push_back(
        {"", Mark::dashes, i, {{-1, rates[i]}, {static_cast<double>(scanned.names.size()), rates[i]}}});
  }
  return {{{{"sizing", "sizing"}, std::string(setup.sizing.textbook ? "textbook" : "ceiling")}},
          {table},
          {text("Each {}'s filter at several p", noun), {measured, sizes}}};
}

}  // namespace bloomtool
