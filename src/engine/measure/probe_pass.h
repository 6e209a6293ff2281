#pragma once

// Measuring a filter's false-positive rates.

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "keys/count_pass.h"
#include "layout/layout.h"

namespace bloomtool {

struct Interval {
  double low = 0;
  double high = 1;
};

// False positives among probes.
struct Rate {
  std::uint64_t tested = 0;
  std::uint64_t hits = 0;

  double value() const { return tested == 0 ? 0 : static_cast<double>(hits) / static_cast<double>(tested); }
  Rate& operator+=(const Rate& more) {
    tested += more.tested;
    hits += more.hits;
    return *this;
  }
  // Wilson's score interval, which stays honest at 0 hits.
  Interval interval(double confidence = 0.95) const;
  // The chance of this many hits or more, were the true rate p.
  double chance_of_as_many(double p) const;
};

// The z for which a standard normal variable lies within ±z with that confidence.
double normal_bound(double confidence);

struct GroupReport {
  std::string name;  // only if the filter lacks the group
  Content content;
  std::uint64_t keys = 0;  // distinct
  std::uint64_t false_negatives = 0;
  Rate others;
  Rate strangers;
  // These two come from the filter, and not from the probes.
  double expected_fpr = 0;
  std::optional<bool> within_target{};
};

struct ProbeOptions {
  double sample = 1;
  std::uint64_t seed = 0;
  std::optional<std::uint64_t> strangers;  // by default, enough to see p
};

struct ProbeResult {
  std::vector<GroupReport> groups;  // the filter's, then any that only the data has
  double sample = 1;  // less than was asked for, if there are too many groups to probe with every key
  RowCounts rows{};
};

// Tests every stored key against its own group, and a sample against all the others. The group ids below
// scanned.names.size() are groups, the filter's first. Records with the next group id are keys said to
// be absent, and if `has_absent_keys` they are the strangers.
ProbeResult probe_pass(Runtime& runtime, const DigestStore& store, const ScanCounts& scanned,
                       const FilterBits& filter, const ProbeOptions& options, bool has_absent_keys = false);

// Its three steps, for keys that are in many stores: each with all the copies of its keys, so that their
// reports add up. The last notes what the groups hold, and probes with strangers.
double affordable_sample(const FilterBits& filter, std::uint64_t records, const ProbeOptions& options);
std::vector<GroupReport> probe_store(Runtime& runtime, const DigestStore& store, std::size_t groups,
                                     const FilterBits& filter, double sample, std::uint64_t seed);
void complete_result(Runtime& runtime, const ScanCounts& scanned, const FilterBits& filter,
                     const ProbeOptions& options, bool has_absent_keys, ProbeResult& result);

// Throws if the source cannot say which of the filter's groups a key is in.
void require_groups_to_measure(const FilterBits& filter, const KeySource& source);

// Both passes. `absent` may be null. The source borrows the names of the filter's groups.
ProbeResult measure_filter(Runtime& runtime, const FilterBits& filter, KeySource& source, KeySource* absent,
                           const ProbeOptions& options);

// How many of the digests the group accepts.
std::uint64_t count_hits(const FilterBits& filter, std::size_t group, Digests digests);

// False only when the excess over p is beyond chance: across all of `groups`, a filter that keeps p fails by
// bad luck less than once in 1,000 reports.
bool is_within_target(const GroupReport& report, double p, std::size_t groups);

// Measurements beside what was promised.
struct FprReport : ProbeResult {
  const std::string& name_of(std::size_t group) const {
    return group < filter_groups.size() ? filter_groups[group].name : groups[group].name;
  }

  std::span<const Group> filter_groups;
  std::optional<double> p;
  std::string group_noun;
  std::optional<bool> input_changed;
  double any_group_fpr = 0;
  std::uint64_t false_negatives = 0;  // in all groups
  std::uint64_t misses = 0;           // groups that are not within the target
};

}  // namespace bloomtool
