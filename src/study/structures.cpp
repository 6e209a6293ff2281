#include <algorithm>
#include <cmath>
#include <numbers>
#include <unordered_set>

#include "layout/fuse/fuse_table.h"
#include "study/study.h"

namespace bloomtool {
namespace {

// One structure at one size, in one trial. It takes no bytes if it could not be built that small.
struct Outcome {
  Cell k;
  Rate rate;
  double predicted = 0;
  double from_fill = 0;
  Cell rule_of_thumb;  // from whole bits a key, as it is usually quoted
  std::uint64_t real_bytes = 0;
  std::uint64_t theory_bytes = 0;
};

class Bench {
 public:
  Bench(const StudySetup& setup, std::uint64_t seed, const KeyList& keys, const KeyList& strangers)
      : setup_(setup),
        seed_(seed),
        keys_(keys),
        strangers_(strangers),
        n_(static_cast<double>(keys.size())),
        member_values_(HashedKeys(family_instance(setup.family, seed), keys.all()).values()),
        absent_values_(HashedKeys(family_instance(setup.family, seed), strangers.all()).values()) {}

  Outcome exact_set() const {
    const std::unordered_set<std::string_view> set(keys_.all().begin(), keys_.all().end());
    const auto hits = std::count_if(strangers_.all().begin(), strangers_.all().end(),
                                    [&](std::string_view key) { return set.contains(key); });
    // A node holds a link, the view and its hash.
    const std::uint64_t real = keys_.bytes() + 8 * set.bucket_count() + 32 * set.size();
    return {{}, {strangers_.size(), static_cast<std::uint64_t>(hits)}, 0, 0, {}, real, keys_.bytes()};
  }

  Outcome of_size(const std::string& structure, std::uint64_t bits) const {
    if (structure == "fingerprint set") return fingerprint_set(bits);
    if (structure == "bit array") return bit_array(bits);
    if (structure == "Bloom filter") return bloom(bits);
    BuildRequest request;
    request.layout = structure;
    request.seed = seed_;
    if (structure == "scalable") return scalable(request, bits);
    if (structure != "blocked" && fuse_bits(keys_.size(), 1) > bits) return {};
    request.sizing.bits = bits;
    return measure(request);
  }

 private:
  Outcome fingerprint_set(std::uint64_t bits) const {
    const auto width = static_cast<int>(std::min<std::uint64_t>(bits / keys_.size(), 60));
    if (width == 0) return {};
    const std::uint64_t mask = (std::uint64_t{1} << width) - 1;
    std::vector<std::uint64_t> stored = member_values_;
    for (std::uint64_t& value : stored) value &= mask;
    std::sort(stored.begin(), stored.end());
    stored.erase(std::unique(stored.begin(), stored.end()), stored.end());
    const Rate rate = rate_of(
        [&](std::uint64_t value) { return std::binary_search(stored.begin(), stored.end(), value & mask); });
    const double load = std::ldexp(n_, -width);
    return {{},
            rate,
            -std::expm1(-load),
            std::ldexp(static_cast<double>(stored.size()), -width),
            std::min(1.0, load),
            8 * stored.size(),
            divide_up(keys_.size() * static_cast<std::uint64_t>(width), 8)};
  }

  Outcome bit_array(std::uint64_t bits) const {
    std::vector<bool> array(bits);
    for (const std::uint64_t value : member_values_) array[value % bits] = true;
    const auto ones = static_cast<double>(std::count(array.begin(), array.end(), true));
    const auto m = static_cast<double>(bits);
    return {std::uint64_t{1},
            rate_of([&](std::uint64_t value) { return array[value % bits]; }),
            textbook_rate(m / n_, 1),
            ones / m,
            1 / std::max(1.0, std::floor(m / n_)),
            array.capacity() / 8,
            divide_up(bits, 8)};
  }

  Outcome bloom(std::uint64_t bits) const {
    const double c = static_cast<double>(bits) / n_;
    const double k = std::clamp(std::round(c * std::numbers::ln2), 1.0, 64.0);
    Outcome outcome = measure(request_of_shape(setup_.family, seed_, {bits, static_cast<std::uint32_t>(k)}));
    outcome.predicted = textbook_rate(c, k);
    outcome.rule_of_thumb = std::exp2(-std::floor(c) * std::numbers::ln2);
    return outcome;
  }

  // At the lowest p for which it stays within the size, having grown from 1,000 keys.
  Outcome scalable(BuildRequest request, std::uint64_t bits) const {
    for (int step = 1; step <= 64; ++step) {
      SizingRequest sizing;
      sizing.p = std::exp2(-step / 2.0);
      const SizeEstimate estimate = estimate_size(request.layout, sizing, keys_.size());
      if (!estimate.shape || estimate.shape->bits > bits) break;
      request.sizing = sizing;
    }
    return request.sizing.p ? measure(request) : Outcome();
  }

  Rate rate_of(auto accepts) const {
    return {absent_values_.size(),
            static_cast<std::uint64_t>(std::count_if(absent_values_.begin(), absent_values_.end(), accepts))};
  }

  Outcome measure(const BuildRequest& request) const {
    const TrialFilter filter(setup_, keys_.all(), request);
    return {std::uint64_t{filter.shape().num_hashes},
            filter.probe({filter.bits().hash, strangers_.all()}),
            filter.bits().layout->estimate(request.sizing, keys_.size()).expected_fpr,
            filter.stats().expected_fpr,
            {},
            filter.bits().data_bytes(),
            divide_up(filter.shape().bits, 8)};
  }

  const StudySetup& setup_;
  std::uint64_t seed_;
  const KeyList& keys_;
  const KeyList& strangers_;
  double n_;
  std::vector<std::uint64_t> member_values_;
  std::vector<std::uint64_t> absent_values_;
};

constexpr std::array<const char*, 7> kStructures{
    "fingerprint set", "bit array", "Bloom filter", "blocked", "fuse", "map", "scalable"};

std::string size_label(std::uint64_t bits) {
  return std::has_single_bit(bits) ? text("2^{}", std::countr_zero(bits)) : with_commas(bits);
}

// Averages the trials into a row of the table, and returns the measured rate.
Measured add_row(StudyTable& table, std::string_view name, std::uint64_t bits,
                 std::span<const Outcome> trials, double confidence) {
  double from_fill = 0;
  for (const Outcome& trial : trials) from_fill += trial.from_fill / static_cast<double>(trials.size());
  const Measured rate(trials, confidence, &Outcome::rate);
  const Outcome& first = trials[0];
  const auto if_built = [&](const Cell& cell) { return first.theory_bytes > 0 ? cell : Cell(); };
  table.rows.push_back(
      {std::string(name), bits,
       std::string(first.theory_bytes > 0 && 8 * first.theory_bytes < bits + 8 ? "yes" : "no"), first.k,
       if_built(rate), if_built(first.predicted), if_built(from_fill), first.rule_of_thumb,
       if_built(first.real_bytes), if_built(first.theory_bytes)});
  return rate;
}

}  // namespace

StudyResult study_structures(const StudySetup& setup) {
  const std::vector<std::uint64_t>& sizes_in_bits = setup.sizes_in_bits;
  for (const std::uint64_t bits : sizes_in_bits)
    require_memory(bits / 8 * setup.runtime.pool.size(), "the study");
  const KeyList keys = KeyList::members(setup);
  std::vector<std::vector<Outcome>> outcomes(sizes_in_bits.size() * kStructures.size() + 1,
                                             std::vector<Outcome>(setup.trials));
  setup.runtime.progress.begin("measuring", outcomes.size() * setup.trials);
  for (std::uint64_t trial = 0; trial < setup.trials; ++trial) {
    const KeyList strangers = KeyList::strangers(setup.probes, setup.trial_seed(trial));
    const Bench bench(setup, setup.trial_seed(trial), keys, strangers);
    setup.runtime.pool.for_each(outcomes.size(), [&](std::size_t task, unsigned /*worker*/) {
      outcomes[task][trial] = task == 0 ? bench.exact_set()
                                        : bench.of_size(kStructures[(task - 1) % kStructures.size()],
                                                        sizes_in_bits[(task - 1) / kStructures.size()]);
      ++setup.runtime.progress.done;
    });
  }
  StudyTable table{"rows",
                   {{"structure", "structure"},
                    {"bits", "bits"},
                    {"fits", "fits"},
                    {"k", "k"},
                    {"measured", "measured FPR"},
                    {"predicted_fpr", "predicted"},
                    {"expected_fpr", "from fill"},
                    {"rule_of_thumb_fpr", "rule of thumb"},
                    {"real_bytes", "real bytes"},
                    {"theoretical_bytes", "in theory"}}};
  Panel panel{"Marks are measured, lines predicted", {"size in bits"}, {"false-positive rate", true}};
  for (std::size_t i = 0; i < kStructures.size(); ++i) {
    panel.series.insert(panel.series.end(), {{"", Mark::line, i, {}}, {kStructures[i], Mark::dots, i, {}}});
  }
  for (std::size_t size = 0; size < sizes_in_bits.size(); ++size) {
    panel.x.categories.push_back(size_label(sizes_in_bits[size]));
    add_row(table, "exact set", sizes_in_bits[size], outcomes[0], setup.confidence);
    for (std::size_t i = 0; i < kStructures.size(); ++i) {
      const std::vector<Outcome>& trials = outcomes[1 + size * kStructures.size() + i];
      const Measured rate = add_row(table, kStructures[i], sizes_in_bits[size], trials, setup.confidence);
      if (trials[0].theory_bytes == 0) continue;
      const double x = static_cast<double>(size) + (static_cast<double>(i) - 3) * 0.05;
      panel.series[2 * i].points.push_back({x, trials[0].predicted});
      panel.series[2 * i + 1].points.push_back(rate.at(x));
    }
  }
  return {{{{"keys", "keys"}, keys.size()}, {{"hash", "hash"}, setup.family}},
          {table},
          {text("Structures for {} keys; the exact set takes {}", with_commas(keys.size()),
                human_bytes(outcomes[0][0].real_bytes)),
           {panel},
           1,
           760,
           460}};
}

}  // namespace bloomtool
