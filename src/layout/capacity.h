#pragma once

// Judging a filter by its fill, after keys were added to it or it was merged.

#include <optional>
#include <span>
#include <string>

#include "layout/layout.h"

namespace bloomtool {

// `sum` if the fill bears it out, as it does when no key was counted twice. Otherwise the fill's estimate.
std::uint64_t keys_without_repeats(const Group& group, const GroupStats& stats, std::uint64_t sum);

// Whether the groups' contents count all that went into them. Other systems' files do not.
enum class RowsKnown : std::uint8_t { no, yes };

// Describes the worst of those groups that hold more than their capacity, with its real rate.
std::optional<std::string> describe_overfill(const FilterBits& filter, std::span<const GroupStats> stats,
                                             std::span<const std::size_t> groups, RowsKnown rows);

}  // namespace bloomtool
