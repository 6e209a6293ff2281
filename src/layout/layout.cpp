#include "layout/layout.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <utility>

#include "base/error.h"
#include "base/text.h"
#include "layout/counted_layout.h"
#include "runtime/alarm.h"
#include "simd/kernels.h"

namespace bloomtool {

void Layout::check(const SizingRequest& sizing) const {
  refuse_if(sizing.num_hashes.has_value(), setting::kNumHashes, "it chooses its own probes");
}

void Layout::refuse_if(bool is_given, const Message& choice, const Message& reason) const {
  refuse_together_if(is_given, choice, setting::kLayout(name()), reason);
}

void Layout::require_rate(const SizingRequest& sizing, const Message& reason) const {
  Layout::check(sizing);
  refuse_if(!sizing.by_rate(), "a given size", reason);
}

void Layout::list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* /*digest*/,
                               ByteRanges& ranges) const {
  ranges.emplace_back(filter.groups_share_data() ? filter.table.data : filter.groups[group].data);
}

bool group_holds(const FilterBits& filter, std::size_t group, const std::uint64_t* digest) {
  std::array<std::uint32_t, 1 + kHitPadding> hits;
  return filter.layout->find(filter, group, {digest, 1, filter.hash->width()}, hits.data()) > 0;
}

void Layout::find_in(const FilterBits& filter, std::span<const std::uint32_t> groups, Digests digests,
                     std::vector<Hit>& hits) const {
  std::vector<std::uint32_t> found(digests.count + kHitPadding);
  for (const std::uint32_t group : groups) {
    const std::size_t count = find(filter, group, digests, found.data());
    for (std::size_t i = 0; i < count; ++i) hits.push_back({found[i], group});
  }
}

double any_group_fpr(const FilterBits& filter, std::span<const GroupStats> stats) {
  // A shared table gives a stranger at most one group, so the chances add. Other groups are independent.
  if (filter.groups_share_data() && !stats.empty())
    return stats.front().expected_fpr * static_cast<double>(stats.size());
  double log_none = 0;
  for (const GroupStats& group : stats) log_none += std::log1p(-group.expected_fpr);
  return std::abs(std::expm1(log_none));
}

std::vector<GroupStats> measure_groups(Runtime& runtime, const FilterBits& filter) {
  std::vector<GroupStats> stats(filter.groups.size());
  runtime.pool.for_each(stats.size(), [&](std::size_t group, unsigned /*worker*/) {
    stats[group] = filter.layout->stats(filter, group);
  });
  return stats;
}

RowCounts CountedLayout::build(Runtime& runtime, KeySource& source, const BuildTerms& terms,
                               FilterBits& filter) const {
  DigestStore store(runtime, filter.hash->width());
  ScanCounts scanned = count_pass(runtime, source, *filter.hash, store, planned_names(terms));
  RowCounts rows = scanned.rows;
  build_from(runtime, store, std::move(scanned), terms, filter);
  return rows;
}

void CountedLayout::build_from(Runtime& runtime, const DigestStore& store, ScanCounts scanned,
                               const BuildTerms& terms, FilterBits& filter) const {
  assert(filter.groups.empty() && store.width() == filter.hash->width());
  start_groups(std::move(scanned), terms, filter);
  fill(runtime, store, terms, filter);
}

std::vector<std::string> planned_names(const BuildTerms& terms) {
  std::vector<std::string> names;
  if (terms.planned_rows == nullptr) return names;
  for (const auto& [name, rows] : *terms.planned_rows) names.push_back(name);
  return names;
}

void start_groups(ScanCounts scanned, const BuildTerms& terms, FilterBits& filter) {
  filter.groups.resize(scanned.names.size());
  for (std::size_t id = 0; id < filter.groups.size(); ++id) {
    filter.groups[id].name = std::move(scanned.names[id]);
    filter.groups[id].content = scanned.contents[id];
    filter.groups[id].keys = scanned.contents[id].rows;
  }
  terms.sizing.set_rates(filter, filter.groups.size());
}

std::vector<std::uint64_t> sizing_counts(Runtime& runtime, const BuildTerms& terms,
                                         const CountKeys& count_keys, FilterBits& filter) {
  std::vector<std::uint64_t> counts;
  for (const Group& group : filter.groups) {
    const std::uint64_t rows = group.content.rows;
    counts.push_back(rows);
    if (terms.planned_rows == nullptr || (rows == 0 && terms.planned_rows->empty())) continue;
    const auto planned = terms.planned_rows->find(group.name);
    counts.back() = planned == terms.planned_rows->end() ? 0 : planned->second;
    if (rows > counts.back()) {
      fail(Fault::mismatch,
           {"this share has {} in the group {}, and {} counted {} in all", counted(rows, "row"),
            excerpt(group.name), setting::kSizesFrom, with_commas(counts.back())},
           "count every share, this one too");
    }
  }
  const std::optional<std::uint64_t> capacity = terms.sizing.capacity;
  const auto exceeds = [&] {
    return capacity && std::any_of(counts.begin(), counts.end(), [&](auto n) { return n > *capacity; });
  };
  // More rows than the stated capacity may still be few enough keys.
  if (terms.distinct || (exceeds() && terms.planned_rows == nullptr)) {
    counts = count_keys();
    for (std::size_t i = 0; i < counts.size(); ++i) filter.groups[i].keys = counts[i];
  }
  if (exceeds())
    runtime.notify(
        {"a group has more keys than {}, and is sized for the keys that it has", setting::kCapacity});
  return counts;
}

void give_paged_bits(std::uint64_t budget, const File& scratch, std::span<Group> groups, FilterBits& filter) {
  std::uint64_t total = 0;
  for (const Group& group : groups) total += round_up(group.shape.bytes(), kCacheLine);
  const auto pages = std::make_shared<Pages>(Pages::writing_to(scratch, total));
  std::span<std::uint8_t> rest = pages->bytes();
  filter.storage.push_back(std::make_shared<PageDropper>(budget, rest, pages));
  for (Group& group : groups) {
    group.data = rest.first(group.shape.bytes());
    rest = rest.subspan(round_up(group.data.size(), kCacheLine));
  }
}

}  // namespace bloomtool
