#include "engine/measure/probe_pass.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <cassert>
#include <cmath>
#include <numbers>

#include "keys/key_source.h"
#include "runtime/digest_store.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

// Probes every group with `count` generated keys. Each is 64 random bits, and unless keys are integers it has
// bytes that no text has, so the chance that one is a real key is nil.
std::vector<Rate> probe_with_strangers(Runtime& runtime, const FilterBits& filter, std::uint64_t count,
                                       std::uint64_t seed) {
  const std::size_t batch = std::max<std::size_t>(
      256, filter.drop_pages ? 0 : 8 * kKiB / filter.hash->width() / (1 + filter.groups.size() / 1000));
  const std::size_t key_bytes = filter.hash_spec.binary_integers ? 8 : 10;
  std::vector<Rate> rates(filter.groups.size(), {count, 0});
  runtime.run_stage("probing with strangers", divide_up(count, batch),
                    [&](std::size_t task, unsigned /*worker*/) {
                      const std::size_t size = std::min<std::uint64_t>(batch, count - task * batch);
                      RawVector<std::uint64_t> bytes(2 * size);
                      std::vector<std::string_view> keys(size);
                      SplitMix64 random(mix64(seed + 1) + task * batch * kGoldenRatio);
                      for (std::size_t i = 0; i < size; ++i) {
                        bytes[2 * i] = random.next();
                        bytes[2 * i + 1] = 0x00ff;
                        keys[i] = {reinterpret_cast<const char*>(&bytes[2 * i]), key_bytes};
                      }
                      RawVector<std::uint64_t> digests(size * filter.hash->width());
                      filter.hash->digest(keys, digests.data());
                      for (std::size_t group = 0; group < rates.size(); ++group)
                        std::atomic_ref(rates[group].hits) +=
                            count_hits(filter, group, {digests.data(), size, filter.hash->width()});
                      if (filter.drop_pages) filter.drop_pages();
                    });
  return rates;
}

// Every key against every group is quadratic, so beyond this many lookups the keys are sampled.
constexpr double kLookupBudget = 2e8;
constexpr double kGroupsAlwaysProbed = 32;

// What one thread has found. A group's `others` are the sampled keys less its own.
class Prober {
 public:
  Prober(const FilterBits& filter, std::size_t data_groups, double sample, std::uint64_t seed)
      : filter_(filter),
        groups_(filter.groups.size()),
        absent_id_(data_groups),
        sample_(sample),
        seed_(seed),
        sorter_(filter.hash->width(), data_groups + 1),
        chosen_(filter.hash->width()),
        own_(data_groups) {}

  // Asks every group about each sampled key once, and each group about all its own keys. report() then takes
  // a group's own keys off what it accepted.
  void probe(const DistinctRecords& distinct) {
    const Records& records = distinct.records;
    const GroupIds first_ids = GroupIds(records.group_ids).first(distinct.keys);
    const Digests keys = records.digests().slice(0, distinct.keys);
    const bool has_absent = std::find(first_ids.begin(), first_ids.end(), absent_id_) != first_ids.end();
    probe_all(keys, others_, sample_ == 1 && !has_absent,
              [&](std::size_t i) { return first_ids[i] != absent_id_; });
    if (has_absent)
      probe_all(keys, strangers_, false, [&](std::size_t i) { return first_ids[i] == absent_id_; });
    for (const RecordSorter::Run& run : sorter_.sort_by_group(records)) {
      if (run.key == absent_id_) continue;
      Own& own = own_[run.key];
      own.all.tested += run.digests.count;
      if (run.key >= groups_) continue;
      own.all.hits += count_hits(filter_, run.key, run.digests);
      if (sample_ == 1) {
        own.sampled = own.all;
      } else {
        for_each_sampled(
            run.digests, [](std::size_t) { return true; },
            [&](Digests part) {
              own.sampled += {part.count, count_hits(filter_, run.key, part)};
            });
      }
    }
  }

  void report(std::vector<GroupReport>& reports) const {
    for (std::size_t i = 0; i < own_.size(); ++i) {
      reports[i].keys += own_[i].all.tested;
      reports[i].false_negatives += own_[i].all.tested - own_[i].all.hits;
      if (i >= groups_) continue;
      reports[i].others += {others_.tested - own_[i].sampled.tested, others_.hits[i] - own_[i].sampled.hits};
      reports[i].strangers += {strangers_.tested, strangers_.hits[i]};
    }
  }

 private:
  struct Own {
    Rate all;
    Rate sampled;
  };
  struct Tally {
    std::uint64_t tested = 0;
    std::vector<std::uint64_t> hits;
  };

  template <typename Wanted, typename Visit>
  void for_each_sampled(Digests digests, Wanted wanted, Visit visit) {
    constexpr std::uint32_t kNoGroup = 0;
    chosen_.resize(0);
    for (std::size_t i = 0; i < digests.count; ++i) {
      if (wanted(i) && SplitMix64(*digests[i] ^ seed_).unit() < sample_)
        chosen_.append(digests.slice(i, 1), {&kNoGroup, 1});
      if (chosen_.words.size() < 16 * kKiB && i + 1 < digests.count) continue;
      visit(chosen_.digests());
      chosen_.resize(0);
    }
  }

  template <typename Wanted>
  void probe_all(Digests digests, Tally& tally, bool takes_all, Wanted wanted) {
    const auto probe_part = [&](Digests part) {
      tally.tested += part.count;
      for (std::size_t group = 0; group < groups_ && part.count > 0; ++group)
        tally.hits[group] += count_hits(filter_, group, part);
    };
    takes_all ? probe_part(digests) : for_each_sampled(digests, wanted, probe_part);
  }

  const FilterBits& filter_;
  std::size_t groups_;
  std::size_t absent_id_;
  double sample_;
  std::uint64_t seed_;
  RecordSorter sorter_;
  Records chosen_;
  std::vector<Own> own_;
  Tally others_{0, std::vector<std::uint64_t>(groups_)};
  Tally strangers_ = others_;
};

std::uint64_t stranger_count(const FilterBits& filter, const ProbeOptions& options) {
  // About 2,000 false positives, which show a rate to within 5%.
  const double to_see_p = std::clamp(2000 / filter.p.value_or(kDefaultRate / 5), 2e5, 1e7);
  const double affordable =
      kLookupBudget / static_cast<double>(std::max<std::size_t>(filter.groups.size(), 1));
  return options.strangers.value_or(static_cast<std::uint64_t>(std::min(to_see_p, affordable)));
}

}  // namespace

double normal_bound(double confidence) {
  double z = 0;
  // Newton's method, which climbs steadily to the root since erf is concave here.
  for (int step = 0; step < 60; ++step) {
    const double excess = std::erf(z / std::numbers::sqrt2) - confidence;
    if (std::abs(excess) < 1e-13) break;
    z -= excess / (std::sqrt(2 / std::numbers::pi) * std::exp(-z * z / 2));
  }
  return z;
}

Interval Rate::interval(double confidence) const {
  if (tested == 0) return {};
  const double z = normal_bound(confidence);
  const auto n = static_cast<double>(tested);
  const double centre = value() + z * z / (2 * n);
  const double half_width = z * std::sqrt(value() * (1 - value()) / n + z * z / (4 * n * n));
  const double scale = 1 + z * z / n;
  return {hits == 0 ? 0 : (centre - half_width) / scale, hits == tested ? 1 : (centre + half_width) / scale};
}

double Rate::chance_of_as_many(double p) const {
  const auto n = static_cast<double>(tested);
  const auto k = static_cast<double>(hits);
  // At or below the mean it is a half or more, and no caller needs to know how much more.
  if (k <= n * p) return 1;
  double term = std::exp(std::lgamma(n + 1) - std::lgamma(k + 1) - std::lgamma(n - k + 1) + k * std::log(p) +
                         (n - k) * std::log1p(-p));
  double sum = 0;
  for (std::uint64_t count = hits; count <= tested && term > sum * 1e-9; ++count) {
    sum += term;
    term *= static_cast<double>(tested - count) / static_cast<double>(count + 1) * p / (1 - p);
  }
  return std::min(sum, 1.0);
}

std::uint64_t count_hits(const FilterBits& filter, std::size_t group, Digests digests) {
  constexpr std::size_t kBatch = 4 * kKiB;
  std::array<std::uint32_t, kBatch + kHitPadding> indexes;
  std::uint64_t hits = 0;
  for (std::size_t start = 0; start < digests.count; start += kBatch)
    hits += filter.layout->find(filter, group, digests.slice(start, std::min(kBatch, digests.count - start)),
                                indexes.data());
  return hits;
}

double affordable_sample(const FilterBits& filter, std::uint64_t records, const ProbeOptions& options) {
  const double lookups = std::max(kLookupBudget / static_cast<double>(records + 1), kGroupsAlwaysProbed);
  return std::min(options.sample, lookups / static_cast<double>(filter.groups.size() + 1));
}

std::vector<GroupReport> probe_store(Runtime& runtime, const DigestStore& store, std::size_t groups,
                                     const FilterBits& filter, double sample, std::uint64_t seed) {
  assert(groups >= filter.groups.size());
  PerWorker probers(runtime.pool, [&] { return Prober(filter, groups, sample, mix64(seed + 1)); });
  distinct_pass(runtime, store, AfterReading::keep,
                [&](const DistinctRecords& distinct, unsigned worker) { probers[worker].probe(distinct); });
  std::vector<GroupReport> reports(groups);
  for (std::unique_ptr<Prober>& prober : probers.take_all()) std::exchange(prober, nullptr)->report(reports);
  return reports;
}

void complete_result(Runtime& runtime, const ScanCounts& scanned, const FilterBits& filter,
                     const ProbeOptions& options, bool has_absent_keys, ProbeResult& result) {
  result.rows = scanned.rows;
  for (std::size_t group_id = 0; group_id < scanned.names.size(); ++group_id) {
    if (group_id >= filter.groups.size()) result.groups[group_id].name = scanned.names[group_id];
    result.groups[group_id].content = scanned.contents[group_id];
  }
  std::sort(result.groups.begin() + std::ssize(filter.groups), result.groups.end(),
            [](const auto& a, const auto& b) { return a.name < b.name; });
  if (has_absent_keys) return;
  const std::vector<Rate> rates =
      probe_with_strangers(runtime, filter, stranger_count(filter, options), options.seed);
  for (std::size_t group = 0; group < rates.size(); ++group) result.groups[group].strangers = rates[group];
}

ProbeResult probe_pass(Runtime& runtime, const DigestStore& store, const ScanCounts& scanned,
                       const FilterBits& filter, const ProbeOptions& options, bool has_absent_keys) {
  std::uint64_t records = 0;
  for (std::size_t i = 0; i < store.partitions(); ++i) records += store.records_in(i);
  const double sample = affordable_sample(filter, records, options);
  ProbeResult result{probe_store(runtime, store, scanned.names.size(), filter, sample, options.seed), sample};
  complete_result(runtime, scanned, filter, options, has_absent_keys, result);
  return result;
}

void require_groups_to_measure(const FilterBits& filter, const KeySource& source) {
  if (!source.is_grouped() && filter.groups.size() > 1 && source.has_rows()) {
    fail(Fault::request, {"the filter has {} groups, so name the input's group column with {}",
                          filter.groups.size(), setting::kGroup});
  }
}

ProbeResult measure_filter(Runtime& runtime, const FilterBits& filter, KeySource& source, KeySource* absent,
                           const ProbeOptions& options) {
  DigestStore store(runtime, filter.hash->width());
  for (const Group& group : filter.groups) source.group_names().borrow(group.name);
  const ScanCounts scanned = count_pass(runtime, source, *filter.hash, store);
  if (absent != nullptr) {
    DigestStore::Writer writer(store);
    scan_chunks(runtime, *absent, *filter.hash, [&](const Records& chunk) {
      writer.add(chunk.digests(),
                 std::vector(chunk.size(), static_cast<std::uint32_t>(scanned.names.size())));
    });
    writer.finish();
  }
  return probe_pass(runtime, store, scanned, filter, options, absent != nullptr);
}

bool is_within_target(const GroupReport& report, double p, std::size_t groups) {
  // The Bonferroni correction, for three tests of each group.
  const double threshold = 0.001 / static_cast<double>(3 * groups);
  Rate both = report.others;
  both += report.strangers;
  return std::min({report.others.chance_of_as_many(p), report.strangers.chance_of_as_many(p),
                   both.chance_of_as_many(p)}) >= threshold;
}

}  // namespace bloomtool
