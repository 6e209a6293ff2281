// The studies of hashes: their quality and speed, and how many of their bits tell keys apart.

#include <algorithm>
#include <array>
#include <bit>
#include <chrono>
#include <cmath>
#include <numbers>
#include <numeric>

#include "base/text.h"
#include "imdb/synthetic.h"
#include "study/study.h"

namespace bloomtool {
namespace {

constexpr std::uint64_t kBuckets = 1009;  // a prime, as the universal family needs
constexpr std::array<std::uint64_t, 3> kBitsAKey{4, 8, 16};
constexpr std::size_t kScatteredKeys = 500;

// Keys, and others of the same kind that are not among them.
struct Pattern {
  std::string name;
  KeyList members;
  KeyList absent;
};

struct Trial {
  double chi_square = 0;
  std::uint64_t least_load = 0;
  std::uint64_t greatest_load = 0;
  double correlation = 0;
  std::array<Rate, kBitsAKey.size()> rates;
  std::vector<Point> scatter;
};

std::vector<Pattern> make_patterns(const StudySetup& setup) {
  std::vector<Pattern> patterns;
  const auto add = [&](const std::string& name, const std::function<std::string(std::uint64_t)>& key_at) {
    patterns.push_back({name,
                        {setup.keys, [&](std::uint64_t i) { return key_at(2 * i); }},
                        {setup.probes, [&](std::uint64_t i) { return key_at(2 * i + 1); }}});
  };
  const SyntheticTitles titles(2 * std::max(setup.keys, setup.probes), setup.seed);
  add("random", [&](std::uint64_t i) { return std::to_string(mix64(mix64(setup.seed + 1) + i) >> 4); });
  add("even numbers", [](std::uint64_t i) { return std::to_string(i); });
  add("IMDb ids", [&](std::uint64_t i) { return titles.id_of(i); });
  if (setup.input != nullptr)
    patterns.push_back({"input", KeyList::members(setup), KeyList::strangers(setup.probes, setup.seed)});
  return patterns;
}

Shape best_shape(std::uint64_t bits_a_key, std::uint64_t keys) {
  return {bits_a_key * keys,
          static_cast<std::uint32_t>(std::round(static_cast<double>(bits_a_key) * std::numbers::ln2))};
}

double correlation_of(const std::vector<std::uint64_t>& first, const std::vector<std::uint64_t>& second) {
  const std::vector<double> x(first.begin(), first.end());
  const std::vector<double> y(second.begin(), second.end());
  const Sample of_x(x);
  const Sample of_y(y);
  double products = 0;
  for (std::size_t i = 0; i < x.size(); ++i) products += (x[i] - of_x.mean) * (y[i] - of_y.mean);
  return products == 0 ? 0 : products / (of_x.count - 1) / (of_x.deviation * of_y.deviation);
}

Trial run_trial(const StudySetup& setup, const std::string& family, const Pattern& pattern,
                std::uint64_t seed) {
  Trial trial;
  const SharedScheme hash = family_instance(family, seed);
  const SharedScheme other = family_instance(family, mix64(seed + kGoldenRatio));
  const HashedKeys members(hash, pattern.members.all());
  const std::vector<std::uint64_t> first = members.buckets(kBuckets);
  const std::vector<std::uint64_t> second = HashedKeys(other, pattern.members.all()).buckets(kBuckets);
  std::vector<std::uint64_t> loads(kBuckets);
  for (const std::uint64_t bucket : first) ++loads[bucket];
  const double fair = static_cast<double>(first.size()) / kBuckets;
  for (const std::uint64_t load : loads)
    trial.chi_square += std::pow(static_cast<double>(load) - fair, 2) / fair;
  trial.least_load = *std::min_element(loads.begin(), loads.end());
  trial.greatest_load = *std::max_element(loads.begin(), loads.end());
  trial.correlation = correlation_of(first, second);
  for (std::size_t i = 0; i < std::min(first.size(), kScatteredKeys); ++i) {
    trial.scatter.push_back({static_cast<double>(first[i]), static_cast<double>(second[i])});
  }
  const HashedKeys absent(hash, pattern.absent.all());
  for (std::size_t i = 0; i < kBitsAKey.size(); ++i) {
    const TrialFilter filter(setup, {},
                             request_of_shape(family, seed, best_shape(kBitsAKey[i], first.size())));
    filter.insert(members);
    trial.rates[i] = filter.probe(absent);
  }
  return trial;
}

// Nanoseconds a key to add and to look up, hashing included: the best of three, on an otherwise idle pool.
// Adding is timed without the builder, whose fixed costs would hide the differences between the families.
std::array<double, 2> time_family(const StudySetup& setup, const std::string& family,
                                  const Pattern& pattern) {
  constexpr std::size_t kStep = 2048;
  const Keys keys = pattern.members.all();
  const TrialFilter filter(setup, {}, request_of_shape(family, setup.seed, best_shape(8, keys.size())));
  std::array<double, 2> best{HUGE_VAL, HUGE_VAL};
  for (std::size_t round = 0; round < 6; ++round) {
    const auto start = std::chrono::steady_clock::now();
    for (std::size_t at = 0; at < keys.size(); at += kStep) {
      const HashedKeys batch(filter.bits().hash, keys.subspan(at, std::min(kStep, keys.size() - at)));
      round % 2 == 0 ? filter.insert(batch) : void(filter.probe(batch));
    }
    const std::chrono::duration<double, std::nano> took = std::chrono::steady_clock::now() - start;
    best[round % 2] = std::min(best[round % 2], took.count() / static_cast<double>(keys.size()));
  }
  return best;
}

StudyResult empty_result(const std::vector<std::string>& families, const std::vector<Pattern>& patterns) {
  const Field hash{"hash", "hash"};
  const Field keys{"keys", "keys"};
  StudyResult result{{{{"buckets", "buckets"}, kBuckets},
                      {{"chi_square_expected", "chi-square of a random function"}, kBuckets - 1},
                      {{"chi_square_deviation", "its standard deviation"}, std::sqrt(2.0 * (kBuckets - 1))}},
                     {{"uniformity",
                       {hash,
                        keys,
                        {"chi_square", "chi-square"},
                        {"least_load", "least load"},
                        {"greatest_load", "greatest load"},
                        {"correlation", "correlation"},
                        {"add_ns", "add (ns)"},
                        {"lookup_ns", "look up (ns)"}}},
                      {"rows",
                       {hash,
                        keys,
                        {"bits_per_key", "bits/key"},
                        {"k", "k"},
                        {"measured", "measured FPR"},
                        {"theory", "theory"}}}},
                     {"Hash families: false positives, and each key's bucket under two seeds",
                      {},
                      patterns.size(),
                      540,
                      250}};
  for (const Pattern& pattern : patterns) {
    Panel& panel = result.figure.panels.emplace_back(Panel{
        "False positives: " + pattern.name, {"hash (dashes: theory)", false, families}, {"rate", true}});
    for (std::size_t i = 0; i < kBitsAKey.size(); ++i)
      panel.series.push_back({text("{} bits a key", kBitsAKey[i]), Mark::dots, i, {}});
    for (std::size_t i = 0; i < kBitsAKey.size(); ++i) {
      const double theory =
          textbook_rate(static_cast<double>(kBitsAKey[i]), best_shape(kBitsAKey[i], 1).num_hashes);
      panel.series.push_back(
          {"", Mark::dashes, i, {{-1, theory}, {static_cast<double>(families.size()), theory}}});
    }
  }
  return result;
}

// Orders by the lowest bit first, so that values that share many low bits become neighbours.
bool low_bits_less(std::uint64_t a, std::uint64_t b) {
  return a != b && (a >> std::countr_zero(a ^ b) & 1) == 0;
}

class Fingerprints {
 public:
  Fingerprints(const SharedScheme& hash, const KeyList& keys)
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

StudyResult study_hashes(const StudySetup& setup) {
  const std::vector<std::string>& families = setup.families;
  const std::vector<Pattern> patterns = make_patterns(setup);
  std::vector<Trial> trials(families.size() * patterns.size() * setup.trials);
  setup.runtime.run_stage("measuring", trials.size(), [&](std::size_t task, unsigned /*worker*/) {
    const std::size_t pair = task / setup.trials;
    trials[task] = run_trial(setup, families[pair / patterns.size()], patterns[pair % patterns.size()],
                             setup.trial_seed(task % setup.trials));
  });
  StudyResult result = empty_result(families, patterns);
  for (std::size_t pair = 0; pair < families.size() * patterns.size(); ++pair) {
    const std::size_t place = pair / patterns.size();
    const std::string& family = families[place];
    const Pattern& pattern = patterns[pair % patterns.size()];
    const std::span<const Trial> own = std::span(trials).subspan(pair * setup.trials, setup.trials);
    Trial summary{0, UINT64_MAX, 0, 0, {}, {}};
    for (const Trial& trial : own) {
      summary.chi_square += trial.chi_square / static_cast<double>(own.size());
      summary.correlation += trial.correlation / static_cast<double>(own.size());
      summary.least_load = std::min(summary.least_load, trial.least_load);
      summary.greatest_load = std::max(summary.greatest_load, trial.greatest_load);
    }
    const auto [add_time, lookup_time] = time_family(setup, family, pattern);
    result.tables[0].rows.push_back({family, pattern.name, summary.chi_square, summary.least_load,
                                     summary.greatest_load, summary.correlation, add_time, lookup_time});
    for (std::size_t i = 0; i < kBitsAKey.size(); ++i) {
      const Measured rate(own, setup.confidence, [&](const Trial& trial) { return trial.rates[i]; });
      const std::uint64_t k = best_shape(kBitsAKey[i], 1).num_hashes;
      result.tables[1].rows.push_back(
          {family, pattern.name, kBitsAKey[i], k, rate,
           textbook_rate(static_cast<double>(kBitsAKey[i]), static_cast<double>(k))});
      result.figure.panels[pair % patterns.size()].series[i].points.push_back(
          rate.at(static_cast<double>(place)));
    }
    result.figure.panels.push_back({text("{}: {}", family, pattern.name),
                                    {"bucket under one seed"},
                                    {"under another"},
                                    {{"", Mark::specks, 6, own[0].scatter}}});
  }
  return result;
}

StudyResult study_fingerprint(const StudySetup& setup) {
  const KeyList keys = KeyList::members(setup);
  const KeyList strangers = KeyList::strangers(setup.probes, setup.seed);
  std::vector<std::unique_ptr<Fingerprints>> trials(setup.trials);
  std::vector<std::array<std::uint64_t, 65>> matches(setup.trials);
  setup.runtime.pool.for_each(trials.size(), [&](std::size_t trial, unsigned /*worker*/) {
    const SharedScheme hash = family_instance(setup.family, setup.trial_seed(trial));
    trials[trial] = std::make_unique<Fingerprints>(hash, keys);
    for (const std::uint64_t value : HashedKeys(hash, strangers.all()).values())
      trials[trial]->count_matches(value, matches[trial]);
  });
  const auto n = static_cast<double>(keys.size());
  const auto rate_at = [&](std::uint64_t bits) {
    return -std::expm1(-std::ldexp(n, -static_cast<int>(bits)));
  };
  const std::uint64_t least = trials[0]->least_bits();
  if (least > 64)
    fail(Fault::request, {"two keys have the same {} hash, so no fingerprint tells them apart", setup.family},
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
    const Measured rate(matches, setup.confidence, [&](const auto& counts) {
      return Rate{strangers.size(), counts[bits]};
    });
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
       {{"hash", "hash"}, setup.family},
       {{"min_bits", "fewest bits with no collision"}, least},
       {{"birthday_bits", "birthday estimate, for even odds"}, std::log2(n * n / (2 * std::numbers::ln2))},
       {{"last_collision", "last keys to collide"},
        text("{} and {}", excerpt(keys.all()[first]), excerpt(keys.all()[second]))},
       {{"fpr", "false-positive rate at that width"}, rate_at(least)},
       {{"bytes", "bytes"}, bytes},
       {{"mebibytes", "MiB"}, static_cast<double>(bytes) / kMiB}},
      trials.size() > 1 ? std::vector{table, by_trial} : std::vector{table},
      {text("Fingerprints of {} keys, from {}", with_commas(keys.size()), setup.family), {pairs, rates}}};
}

}  // namespace bloomtool
