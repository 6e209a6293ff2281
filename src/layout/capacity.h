#pragma once

// Judging a filter by its fill, after keys were added to it or it was merged.

#include <optional>
#include <span>
#include <string>

#include "layout/layout.h"

namespace bloomtool {

// `sum` if the fill bears it out, as it does when no key was counted twice. Otherwise the fill's estimate.
std::uint64_t keys_without_repeats(const Group& group, const GroupStats& stats, std::uint64_t sum);

// Keys that set no new bit were there already, unless the group is so full that none could.
inline bool may_have_new_keys(std::optional<std::uint64_t> ones_before, const GroupStats& after) {
  return after.bits_set != ones_before || !after.estimated_keys;
}
// Updates the group's number of keys after that many rows went in.
void count_added_keys(Group& group, std::optional<std::uint64_t> ones_before, const GroupStats& after,
                      std::uint64_t rows);

// Whether that many more rows cannot overfill the group, even if each has a new key.
inline bool fits_by_rows(const Group& group, std::uint64_t rows) {
  // An intersection holds keys that no count of rows covers.
  return !group.capacity || (group.keys && group.content.rows + rows <= *group.capacity);
}

// Beyond rounding.
inline bool is_above_rate(double rate, double p) { return rate > p * 1.0001; }

// The most keys that the fill of a group within its capacity may show by chance.
double most_keys_shown(const Group& group);
bool is_overfull(const Group& group, const GroupStats& fill);
// States the group's capacity, and its keys and real rate at that fill.
std::string describe_overfill(const FilterBits& filter, const Group& group, const GroupStats& fill);

// Whether the groups' contents count all that went into them. Other systems' files do not.
enum class RowsKnown : std::uint8_t { no, yes };

// Describes the worst of those groups that hold more than their capacity, with its real rate.
std::optional<std::string> describe_overfill(const FilterBits& filter, std::span<const GroupStats> stats,
                                             std::span<const std::size_t> groups, RowsKnown rows);

}  // namespace bloomtool
