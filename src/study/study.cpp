#include "study/study.h"

#include <cmath>
#include <deque>
#include <numeric>
#include <unordered_set>

#include "engine/builder/add.h"
#include "imdb/synthetic.h"
#include "keys/array_source.h"
#include "layout/bit/bit_layout.h"
#include "os/platform.h"

namespace bloomtool {
namespace {

constexpr std::uint64_t kBytesAKey = 128;  // with the copies that a study makes

class KeyCollector : public KeySink {
 public:
  explicit KeyCollector(std::deque<std::string>& all) : all_(all) {}

  void consume(const KeyBatch& batch) override {
    chunk_.insert(chunk_.end(), batch.keys.begin(), batch.keys.end());
  }
  void commit(std::string_view /*heading*/) override {
    std::move(chunk_.begin(), chunk_.end(), std::back_inserter(all_));
    chunk_.clear();
    if (all_.size() > 8 * kMiB) require_memory(all_.size() * kBytesAKey / 2, "a study of this many keys");
  }

 private:
  std::deque<std::string>& all_;
  std::vector<std::string> chunk_;
};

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
  std::ranges::stable_sort(shown, std::greater(), [&](std::size_t i) { return report.groups[i].keys; });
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
    expected.points.push_back({x, group.expected_fpr});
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
  // These are about all the groups, shown or not.
  if (report.false_negatives > 0)
    figure.warnings.push_back(counted(report.false_negatives, "false negative") +
                              ": the filter lacks keys that the input has");
  if (report.input_changed == true) figure.warnings.emplace_back("The input has changed since the build");
  if (report.misses > 0) figure.warnings.push_back("p is missed by " + counted(report.misses, "group"));
  return figure;
}

KeyList::KeyList(std::uint64_t count, const std::function<std::string(std::uint64_t)>& key_at) {
  require_memory(count * kBytesAKey / 2, "a study of this many keys");
  std::vector<std::size_t> bounds{0};
  for (std::uint64_t i = 0; i < count; ++i) {
    const std::string key = key_at(i);
    text_.insert(text_.end(), key.begin(), key.end());
    bounds.push_back(text_.size());
  }
  keys_.reserve(count);
  for (std::uint64_t i = 0; i < count; ++i)
    keys_.emplace_back(text_.data() + bounds[i], bounds[i + 1] - bounds[i]);
}

KeyList KeyList::members(const StudySetup& setup) {
  if (setup.input == nullptr) {
    const SyntheticTitles titles(setup.keys, setup.seed);
    return {setup.keys, [&](std::uint64_t i) { return titles.id_of(i); }};
  }
  std::deque<std::string> all;
  setup.input->scan(setup.runtime, Order::input, [&] { return std::make_unique<KeyCollector>(all); });
  std::unordered_set<std::string_view> seen(all.size());
  std::vector<std::string_view> distinct;
  std::copy_if(all.begin(), all.end(), std::back_inserter(distinct),
               [&](std::string_view key) { return seen.insert(key).second; });
  if (distinct.size() < 2)
    fail(Fault::input, {"a study needs at least 2 distinct keys, and the input has {}", distinct.size()});
  return {distinct.size(), [&](std::uint64_t i) { return std::string(distinct[i]); }};
}

KeyList KeyList::strangers(std::uint64_t count, std::uint64_t seed) {
  SplitMix64 random(mix64(~seed));
  return {count, [&](std::uint64_t) {
            std::string key(9, '\xff');
            store(key.data(), random.next());
            return key;
          }};
}

KeyList KeyList::random_integers(std::uint64_t count, std::uint64_t universe, std::uint64_t seed) {
  if (count > universe / 2)
    fail(Fault::request,
         {"the universe must be at least twice the keys and probes together, {}", with_commas(count)});
  SplitMix64 random(mix64(seed + 2));
  std::unordered_set<std::uint64_t> seen;
  return {count, [&](std::uint64_t) {
            for (;;) {
              const std::uint64_t number = 1 + random.below(universe);
              if (seen.insert(number).second) return std::to_string(number);
            }
          }};
}

HashedKeys::HashedKeys(SharedScheme scheme, Keys keys)
    : scheme_(std::move(scheme)), words_(keys.size() * scheme_->width()) {
  scheme_->digest(keys, words_.data());
}

std::vector<std::uint64_t> HashedKeys::buckets(std::uint64_t count) const {
  std::vector<std::uint64_t> chosen(digests().count);
  if (scheme_->places_probes()) {
    scheme_->positions(digests(), {count, 1, {}}, chosen.data());
  } else {
    for (std::size_t i = 0; i < chosen.size(); ++i) chosen[i] = multiply_high(words_[i], count);
  }
  return chosen;
}

BuildRequest request_of_shape(const std::string& family, std::uint64_t seed, Shape shape) {
  BuildRequest request;
  request.layout = classic_layout().name();
  request.hash = family;
  request.seed = seed;
  request.sizing.bits = shape.bits;
  request.sizing.num_hashes = shape.num_hashes;
  return request;
}

TrialFilter::TrialFilter(const StudySetup& setup, Keys keys, const BuildRequest& request) {
  runtime_->max_memory = setup.runtime.max_memory;
  runtime_->temp_dir = setup.runtime.temp_dir;
  ArraySource source(keys, verbatim_keys());
  set_ = build(*runtime_, source, request).set;
}

void TrialFilter::add(Keys keys) {
  ArraySource source(keys, verbatim_keys());
  add_keys(*runtime_, source, set_, true);
}

void TrialFilter::insert(const HashedKeys& keys) const {
  dynamic_cast<const BitLayout&>(*bits().layout).insert(bits(), 0, keys.digests());
}

}  // namespace bloomtool
