#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>

#include "base/utf8.h"
#include "study/key_list.h"
#include "study/studies.h"
#include "study/trial_filter.h"

namespace bloomtool {
namespace {

// Orders by the lowest bit first, so that values that share many low bits become neighbours.
bool low_bits_less(std::uint64_t a, std::uint64_t b) {
  return a != b && (a >> std::countr_zero(a ^ b) & 1) == 0;
}

class Fingerprints {
 public:
  Fingerprints(const HashScheme& hash, const KeyList& keys)
      : values_(HashedKeys(hash, keys.all()).values()), order_(keys.size()) {
    std::iota(order_.begin(), order_.end(), 0);
    std::stable_sort(order_.begin(), order_.end(),
                     [&](std::size_t a, std::size_t b) { return low_bits_less(values_[a], values_[b]); });
    for (std::size_t i = 1; i < order_.size(); ++i)
      closest_ = shared_bits(i) > shared_bits(closest_) ? i : closest_;
  }

  // 65 if two whole hashes are equal.
  std::uint64_t least_bits() const { return shared_bits(closest_) + 1; }
  std::pair<std::size_t, std::size_t> last_to_collide() const {
    return std::minmax(order_[closest_ - 1], order_[closest_]);
  }

  std::uint64_t colliding_pairs(std::uint64_t bits) const {
    std::uint64_t pairs = 0;
    for (std::size_t i = 1, run = 0; i < order_.size(); ++i)
      pairs += run = shared_bits(i) >= bits ? run + 1 : 0;
    return pairs;
  }

  // Raises counts[b] for each b at which the value's low b bits are a stored fingerprint.
  void count_matches(std::uint64_t value, std::span<std::uint64_t> counts) const {
    const auto above = std::partition_point(order_.begin(), order_.end(),
                                            [&](std::size_t i) { return low_bits_less(values_[i], value); });
    const int shared =
        std::max(above == order_.end() ? 0 : std::countr_zero(values_[*above] ^ value),
                 above == order_.begin() ? 0 : std::countr_zero(values_[*(above - 1)] ^ value));
    for (std::uint64_t& count : counts.first(static_cast<std::size_t>(shared) + 1)) ++count;
  }

 private:
  std::uint64_t shared_bits(std::size_t i) const {
    return static_cast<std::uint64_t>(std::countr_zero(values_[order_[i - 1]] ^ values_[order_[i]]));
  }

  std::vector<std::uint64_t> values_;
  std::vector<std::size_t> order_;
  std::size_t closest_ = 1;
};

}  // namespace

StudyResult study_fingerprint(const StudySetup& setup, const std::string& family) {
  const KeyList keys = KeyList::members(setup);
  const KeyList strangers = KeyList::strangers(setup.probes, setup.seed);
  std::vector<std::unique_ptr<Fingerprints>> trials(setup.trials);
  std::vector<std::array<std::uint64_t, 65>> matches(setup.trials);
  setup.runtime.pool.for_each(trials.size(), [&](std::size_t trial, unsigned /*worker*/) {
    const SharedScheme hash = family_instance(family, setup.trial_seed(trial));
    trials[trial] = std::make_unique<Fingerprints>(*hash, keys);
    for (const std::uint64_t value : HashedKeys(*hash, strangers.all()).values())
      trials[trial]->count_matches(value, matches[trial]);
  });
  const auto n = static_cast<double>(keys.size());
  const auto rate_at = [&](std::uint64_t bits) {
    return -std::expm1(-std::ldexp(n, -static_cast<int>(bits)));
  };
  const std::uint64_t least = trials[0]->least_bits();
  if (least > 64)
    fail(Fault::request, {"two keys have the same {} hash, so no fingerprint tells them apart", family},
         {"try another {} or {}", setting::kSeed, setting::kHash});
  StudyTable table{"rows",
                   {{"bits", "bits"},
                    {"colliding_pairs", "colliding pairs"},
                    {"expected_pairs", "expected"},
                    {"measured", "measured FPR"},
                    {"theory", "theory"},
                    {"bytes", "bytes"}}};
  Panel pairs{"Collisions among the keys",
              {"fingerprint bits"},
              {"colliding pairs", true},
              {{"theory", Mark::line, 1, {}}, {"measured", Mark::dots, 0, {}}}};
  Panel rates{"False positives", pairs.x, {"false-positive rate", true}, pairs.series};
  for (std::uint64_t bits = least > 14 ? least - 14 : 1; bits <= std::min<std::uint64_t>(least + 1, 64);
       ++bits) {
    const auto x = static_cast<double>(bits);
    const std::uint64_t colliding = trials[0]->colliding_pairs(bits);
    const double expected = std::ldexp(n * (n - 1) / 2, -static_cast<int>(bits));
    std::vector<Rate> each;
    each.reserve(matches.size());
    for (const auto& counts : matches) each.push_back({strangers.size(), counts[bits]});
    const Measured rate(each, setup.confidence);
    table.rows.push_back({bits, colliding, expected, rate, rate_at(bits), divide_up(keys.size() * bits, 8)});
    pairs.series[0].points.push_back({x, expected});
    if (colliding > 0) pairs.series[1].points.push_back({x, static_cast<double>(colliding)});
    rates.series[0].points.push_back({x, rate_at(bits)});
    rates.series[1].points.push_back(rate.at(x));
  }
  rates.series.push_back({text("no collision from {} bits", least),
                          Mark::star,
                          2,
                          {{static_cast<double>(least), rate_at(least)}}});
  StudyTable by_trial{"trials_min_bits", {{"seed", "seed"}, {"min_bits", "fewest bits"}}};
  for (std::size_t trial = 0; trial < trials.size(); ++trial)
    by_trial.rows.push_back({std::to_string(setup.trial_seed(trial)), trials[trial]->least_bits()});
  const auto [first, second] = trials[0]->last_to_collide();
  const std::uint64_t bytes = divide_up(keys.size() * least, 8);
  return {
      {{{"keys", "keys"}, keys.size()},
       {{"hash", "hash"}, family},
       {{"min_bits", "fewest bits with no collision"}, least},
       {{"birthday_bits", "birthday estimate, for even odds"}, std::log2(n * n / (2 * std::numbers::ln2))},
       {{"last_collision", "last keys to collide"},
        text("{} and {}", excerpt(keys.all()[first]), excerpt(keys.all()[second]))},
       {{"fpr", "false-positive rate at that width"}, rate_at(least)},
       {{"bytes", "bytes"}, bytes},
       {{"mebibytes", "MiB"}, static_cast<double>(bytes) / kMiB}},
      trials.size() > 1 ? std::vector{table, by_trial} : std::vector{table},
      {text("Fingerprints of {} keys, from {}", with_commas(keys.size()), family), {pairs, rates}}};
}

}  // namespace bloomtool
