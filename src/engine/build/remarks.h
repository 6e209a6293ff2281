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
// What may stop the other system from reading the file.
void note_format_caveat(const FilterSet& set, const Notify& notify);

}  // namespace bloomtool
