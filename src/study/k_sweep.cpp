#include <cmath>
#include <numbers>

#include "study/key_list.h"
#include "study/studies.h"
#include "study/trial_filter.h"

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

}  // namespace

StudyResult study_k_sweep(const StudySetup& setup, const KSweep& sweep) {
  const bool is_generated = setup.input == nullptr;
  const KeyList keys = is_generated
                           ? KeyList::random_integers(setup.keys + setup.probes, sweep.universe, setup.seed)
                           : KeyList::members(setup);
  const KeyList strangers = KeyList::strangers(is_generated ? 0 : setup.probes, setup.seed);
  const Keys members = keys.all().first(is_generated ? setup.keys : keys.size());
  const Keys absent = is_generated ? keys.all().subspan(setup.keys) : strangers.all();
  std::vector<Curve> curves;
  for (const std::string& family : sweep.families) {
    for (const double c : sweep.bits_per_key) {
      if (c < 1 || c > 64) fail(Fault::request, "bits a key must be from 1 to 64");
      const auto least = static_cast<std::uint32_t>(std::ceil(0.4 * c - 1e-9));
      curves.push_back(
          {family, c, least, {static_cast<std::size_t>(c) - least + 1, std::vector<Rate>(setup.trials)}});
    }
  }
  setup.runtime.progress.begin("measuring", curves.size() * setup.trials);
  setup.runtime.pool.for_each(curves.size() * setup.trials, [&](std::size_t task, unsigned /*worker*/) {
    Curve& curve = curves[task / setup.trials];
    const SharedScheme hash = family_instance(curve.family, setup.trial_seed(task));
    CountedKeys counted(setup, members, *hash);
    const HashedKeys probes(*hash, absent);
    const auto bits =
        static_cast<std::uint64_t>(std::ceil(curve.bits_per_key * static_cast<double>(members.size())));
    for (std::uint32_t i = 0; i < curve.rates.size(); ++i) {
      const FilterBits filter =
          counted.build(request_of_shape(curve.family, setup.trial_seed(task), {bits, curve.least_k + i}));
      curve.rates[i][task % setup.trials] = probe(filter, probes.digests());
    }
    ++setup.runtime.progress.done;
  });
  StudyResult result{{{{"keys", "keys"}, members.size()},
                      {{"universe", "universe"}, is_generated ? Cell(sweep.universe) : Cell()}},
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

}  // namespace bloomtool
