#pragma once

// Judging a filter by its fill, after keys were added to it or it was merged.

#include <optional>
#include <span>
#include <string>

#include "filter/layout.h"

namespace bloomtool {

// Whether the fill shows more distinct keys than `keys`, beyond chance; or fewer.
bool fill_exceeds(const Group& group, const GroupStats& stats, std::uint64_t keys);
bool fill_falls_short_of(const Group& group, const GroupStats& stats, std::uint64_t keys);

// `sum` if the fill bears it out, as it does when no key was counted twice. Otherwise the fill's estimate.
std::uint64_t honest_keys(const Group& group, const GroupStats& stats, std::uint64_t sum);

// Describes the worst of the groups that hold more than their capacity, with its real rate.
std::optional<std::string> describe_overfill(const FilterSet& set, std::span<const GroupStats> stats,
                                             std::span<const std::size_t> groups);
[[noreturn]] void refuse_overfill(const std::string& description);

}  // namespace bloomtool
