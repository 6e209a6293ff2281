#pragma once

#include <optional>
#include <span>

#include "filter/filter_set.h"
#include "format/bytes.h"
#include "layout/layout.h"

namespace bloomtool {

// Writes the JSON that describes a filter (docs/commands.md). `rows` is null unless it was just built or
// added to, and `file_version` is that of the file that it came from. REQUIRES: all the bits are loaded.
void write_description(Runtime& runtime, const FilterSet& set, std::span<const GroupStats> stats,
                       const RowCounts* rows, std::optional<std::uint32_t> file_version,
                       const ByteSink& sink);

// The keys that the fill shows, as a whole number.
std::optional<std::uint64_t> whole_estimate(const GroupStats& stats);

}  // namespace bloomtool
