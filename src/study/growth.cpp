#include <array>
#include <cmath>

#include "layout/bit/classic.h"
#include "layout/scalable/layers.h"
#include "simd/kernels.h"
#include "study/key_list.h"
#include "study/studies.h"
#include "study/trial_filter.h"

namespace bloomtool {
namespace {

constexpr std::array<std::string_view, 3> kFilters{"fixed", "naive doubling", "scalable"};

struct Reading {
  Rate rate;
  double theory = 0;
  std::uint64_t bytes = 0;
};
using Readings = std::array<Reading, kFilters.size()>;

// Adds a layer twice the size whenever one is full, all at the same bits a key, so that their rates add up.
// With `grows` off it is a fixed filter.
class DoublingFilter {
 public:
  DoublingFilter(const StudySetup& setup, std::uint64_t seed, std::uint64_t capacity, double p, bool grows)
      : setup_(setup),
        seed_(seed),
        capacity_(capacity),
        first_(shape_for_rate(classic_layout(), capacity, p)),
        grows_(grows) {}

  void insert(Keys keys) {
    while (!keys.empty()) {
      const bool needs_layer = layers_.empty() || room() == 0;
      if (needs_layer) held_.push_back(0);
      const Keys part = keys.first(std::min(keys.size(), room()));
      if (needs_layer) {
        layers_.emplace_back(setup_, part,
                             request_of_shape("", seed_, {first_.bits << layers_.size(), first_.num_hashes}));
      } else {
        layers_.back().add(part);
      }
      held_.back() += part.size();
      keys = keys.subspan(part.size());
    }
  }

  Reading read(Digests absent) const {
    Reading reading{{absent.count, 0}};
    std::vector<std::uint32_t> hits(absent.count + kHitPadding);
    std::vector<bool> passed(absent.count);
    for (std::size_t i = 0; i < layers_.size(); ++i) {
      const std::size_t count = classic_layout().find(layers_[i].bits(), 0, absent, hits.data());
      for (const std::uint32_t hit : std::span(hits).first(count)) passed[hit] = true;
      reading.theory += (1 - reading.theory) * classic_layout().mean_rate(layers_[i].shape(), held_[i]);
      reading.bytes += layers_[i].shape().bytes();
    }
    reading.rate.hits = static_cast<std::uint64_t>(std::count(passed.begin(), passed.end(), true));
    return reading;
  }

 private:
  std::uint64_t room() const {
    return grows_ ? (capacity_ << (held_.size() - 1)) - held_.back() : UINT64_MAX;
  }

  const StudySetup& setup_;
  std::uint64_t seed_;
  std::uint64_t capacity_;
  Shape first_;
  bool grows_;
  std::vector<TrialFilter> layers_;
  std::vector<std::uint64_t> held_;
};

Reading read_scalable(const TrialFilter& filter, Digests absent) {
  Reading reading{probe(filter.bits(), absent), 0, filter.bits().data_bytes()};
  for (const Layer& layer : layers_of(filter.bits().groups[0]))
    reading.theory += (1 - reading.theory) * classic_layout().mean_rate(layer.shape, layer.used);
  return reading;
}

std::vector<Readings> run_trial(const StudySetup& setup, std::uint64_t seed, const KeyList& keys,
                                const KeyList& strangers, std::span<const std::uint64_t> checkpoints,
                                double p, std::uint64_t first_capacity) {
  DoublingFilter fixed(setup, seed, first_capacity, p, false);
  DoublingFilter naive(setup, seed, first_capacity, p, true);
  BuildRequest request;
  request.layout = "scalable";
  request.seed = seed;
  request.sizing.p = p;
  request.sizing.capacity = first_capacity;
  TrialFilter scalable(setup, {}, request);
  const HashedKeys absent(*scalable.bits().hash, strangers.all());
  std::vector<Readings> readings;
  std::uint64_t done = 0;
  for (const std::uint64_t checkpoint : checkpoints) {
    const Keys more = keys.all().first(checkpoint).subspan(done);
    done = checkpoint;
    fixed.insert(more);
    naive.insert(more);
    scalable.add(more);
    readings.push_back({fixed.read(absent.digests()), naive.read(absent.digests()),
                        read_scalable(scalable, absent.digests())});
  }
  return readings;
}

}  // namespace

StudyResult study_growth(const StudySetup& setup, double p, std::uint64_t first_capacity) {
  const KeyList keys = KeyList::members(setup);
  const KeyList strangers = KeyList::strangers(setup.probes, setup.seed);
  // The worst moments: when a layer is full.
  std::vector<std::uint64_t> checkpoints;
  for (std::uint64_t full = first_capacity; full < keys.size(); full = 2 * full + first_capacity)
    checkpoints.push_back(full);
  checkpoints.push_back(keys.size());
  std::vector<std::vector<Readings>> trials(setup.trials);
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
      std::vector<Rate> each;
      each.reserve(trials.size());
      for (const std::vector<Readings>& trial : trials) each.push_back(trial[step][filter].rate);
      const Measured rate(each, setup.confidence);
      const Reading& first = trials[0][step][filter];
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
