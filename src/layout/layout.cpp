#include "layout/layout.h"

#include <array>
#include <cmath>

#include "base/error.h"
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

void find_in(const FilterBits& filter, std::span<const std::uint32_t> groups, Digests digests,
             std::vector<Hit>& hits) {
  if (const auto* table = filter.layout->as<SharedTable>())
    return table->find_groups(filter, groups, digests, hits);
  std::vector<std::uint32_t> found(digests.count + kHitPadding);
  for (const std::uint32_t group : groups) {
    const std::size_t count = filter.layout->find(filter, group, digests, found.data());
    for (std::size_t i = 0; i < count; ++i) hits.push_back({found[i], group});
  }
}

double any_group_fpr(const FilterBits& filter, std::span<const GroupStats> stats) {
  // A shared table gives a stranger at most one group, so the chances add. Other groups are independent.
  if (filter.layout->as<SharedTable>() != nullptr && !stats.empty())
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

}  // namespace bloomtool
