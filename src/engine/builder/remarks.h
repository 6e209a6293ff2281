#pragma once

// What a user should know of a filter that has just been made or changed.

#include <span>

#include "filter/filter_set.h"
#include "layout/layout.h"

namespace bloomtool {

void note_repeats(const FilterSet& set, std::span<const GroupStats> stats, const Notify& notify);
// Other systems' formats store no rules, so whoever asks must know them.
void note_unstored_rules(const FilterSet& set, const RowCounts& rows, const Notify& notify);
void note_missed_rate(const FilterSet& set, std::span<const GroupStats> stats, const Notify& notify);
void note_missed_size(const FilterSet& set, const SizingRequest& sizing, const Notify& notify);
// For a union that could not be judged, and is fuller than a filter is sized to be.
void note_unknown_capacity(const FilterSet& set, std::span<const GroupStats> stats, const Notify& notify);
// A filter stores each group's rate, and so cannot keep an overall one when groups are added.
void note_open_groups(const FilterSet& set, const SizingRequest& sizing, const Notify& notify);
// For a group from `first_new` on that is the same number as an earlier one, as 7 is beside 7.0.
void note_twin_groups(const FilterBits& filter, std::size_t first_new, const Notify& notify);
// What may stop the other system from reading the file.
void note_format_caveat(const FilterSet& set, const Notify& notify);

}  // namespace bloomtool
