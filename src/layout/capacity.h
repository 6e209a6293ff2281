#pragma once

// Judging a filter by its fill, after keys were added to it or it was merged.

#include <optional>
#include <span>
#include <string>

#include "filter/filter_set.h"
#include "filter/layout.h"
#include "runtime/runtime.h"

namespace bloomtool {

// `sum` if the fill bears it out, as it does when no key was counted twice. Otherwise the fill's estimate.
std::uint64_t keys_without_repeats(const Group& group, const GroupStats& stats, std::uint64_t sum);

// Throws if one of those groups holds more than its capacity. With `force` it only says so.
void check_capacity(const FilterSet& set, std::span<const GroupStats> stats,
                    std::span<const std::size_t> groups, bool force, const Notify& notify);

}  // namespace bloomtool
