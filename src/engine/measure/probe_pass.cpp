#include "engine/measure/probe_pass.h"

#include <algorithm>
#include <cassert>

#include "engine/measure/strangers.h"
#include "keys/digest_sink.h"
#include "runtime/distinct_pass.h"

namespace bloomtool {
namespace {

// Every key against every group is quadratic, so beyond this many lookups the keys are sampled.
constexpr double kLookupBudget = 2e8;
constexpr double kGroupsAlwaysProbed = 32;

// What one thread has found. A group's `others` are the sampled keys less its own.
class Prober {
 public:
  Prober(const FilterBits& filter, std::size_t data_groups, double sample, std::uint64_t seed)
      : groups_(filter.groups.size()),
        absent_id_(data_groups),
        sample_(sample),
        seed_(seed),
        counter_(filter),
        sorter_(filter.hash->width(), data_groups + 1),
        chosen_(filter.hash->width()),
        own_(data_groups) {}

  // Asks every group about each sampled key once, and each group about all its own keys. report() then takes
  // a
  // group's own keys off what it accepted.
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
      own.all.hits += counter_.in_group(run.key, run.digests);
      if (sample_ == 1) {
        own.sampled = own.all;
      } else {
        for_each_sampled(
            run.digests, [](std::size_t) { return true; },
            [&](Digests part) {
              own.sampled += {part.count, counter_.in_group(run.key, part)};
            });
      }
    }
  }

  void report(std::vector<GroupReport>& reports) {
    others_.hits.resize(groups_);
    strangers_.hits.resize(groups_);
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
      counter_.in_all_groups(part, tally.hits);
    };
    takes_all ? probe_part(digests) : for_each_sampled(digests, wanted, probe_part);
  }

  std::size_t groups_;
  std::size_t absent_id_;
  double sample_;
  std::uint64_t seed_;
  HitCounter counter_;
  RecordSorter sorter_;
  Records chosen_;
  std::vector<Own> own_;
  Tally others_;
  Tally strangers_;
};

class AbsentSink : public DigestSink {
 public:
  AbsentSink(const HashScheme& hash, DigestStore& store, std::uint32_t group_id)
      : DigestSink(hash), writer_(store), group_id_(group_id) {}

  void consume_digests(const KeyBatch& /*batch*/, Digests digests) override {
    group_ids_.assign(digests.count, group_id_);
    writer_.add(digests, group_ids_);
  }
  void finish() override { writer_.finish(); }

 private:
  DigestStore::Writer writer_;
  std::uint32_t group_id_;
  std::vector<std::uint32_t> group_ids_;
};

}  // namespace

std::uint64_t stranger_count(const FilterBits& filter, const ProbeOptions& options) {
  // About 2,000 false positives, which show a rate to within 5%.
  const double to_see_p = std::clamp(2000 / filter.p.value_or(kDefaultRate / 5), 2e5, 1e7);
  const double affordable =
      kLookupBudget / static_cast<double>(std::max<std::size_t>(filter.groups.size(), 1));
  return options.strangers.value_or(static_cast<std::uint64_t>(std::min(to_see_p, affordable)));
}

double affordable_sample(const FilterBits& filter, std::uint64_t records, const ProbeOptions& options) {
  const double lookups = std::max(kLookupBudget / static_cast<double>(records + 1), kGroupsAlwaysProbed);
  return std::min(options.sample, lookups / static_cast<double>(filter.groups.size() + 1));
}

std::vector<GroupReport> probe_store(Runtime& runtime, const DigestStore& store, std::size_t groups,
                                     const FilterBits& filter, double sample, std::uint64_t seed) {
  assert(groups >= filter.groups.size());
  std::vector<std::unique_ptr<Prober>> probers(runtime.pool.size());
  distinct_pass(runtime, store, AfterReading::keep, [&](const DistinctRecords& distinct, unsigned worker) {
    if (!probers[worker]) probers[worker] = std::make_unique<Prober>(filter, groups, sample, mix64(seed + 1));
    probers[worker]->probe(distinct);
  });
  std::vector<GroupReport> reports(groups);
  for (std::unique_ptr<Prober>& prober : probers) {
    if (prober) std::exchange(prober, nullptr)->report(reports);
  }
  return reports;
}

void complete_result(Runtime& runtime, const ScanCounts& scanned, const FilterBits& filter,
                     const ProbeOptions& options, bool has_absent_keys, ProbeResult& result) {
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
                           const ProbeOptions& options, RowCounts& rows) {
  PageArena arena(runtime.store_memory(true), runtime.temp_dir);
  DigestStore store(arena, filter.hash->width(), DigestStore::partitions_for(runtime.pool.size()));
  for (const Group& group : filter.groups) source.group_names().borrow(group.name);
  const ScanCounts scanned = count_pass(runtime, source, *filter.hash, store);
  rows = scanned.rows;
  if (absent != nullptr) {
    const auto group_id = static_cast<std::uint32_t>(scanned.names.size());
    absent->scan(runtime, Order::any,
                 [&] { return std::make_unique<AbsentSink>(*filter.hash, store, group_id); });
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
