#pragma once

// The JSON that describes a filter, or the counts of its input.

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "filter/filter_bits.h"
#include "format/bytes.h"
#include "layout/layout.h"
#include "rules/rules.h"

namespace bloomtool {

// Writes the JSON that describes a filter (docs/commands.md). `rows` is null unless it was just built or
// added to, and `file_version` is that of the file that it came from. REQUIRES: all the bits are loaded.
void write_description(Runtime& runtime, const FilterSet& set, std::span<const GroupStats> stats,
                       const RowCounts* rows, std::optional<std::uint32_t> file_version,
                       const ByteSink& sink);

// The keys that the fill shows, as a whole number.
std::optional<std::uint64_t> whole_estimate(const GroupStats& stats);

// What `count --json` writes and `build --sizes-from` reads.
struct GroupCounts {
  RowRules rules;  // without the fold table
  std::map<std::string, std::uint64_t> rows;
  std::uint64_t skipped = 0;
};

std::string counts_to_json(const GroupCounts& counts);
// Adds up the files. Throws if their rules differ.
GroupCounts read_counts(const std::vector<std::string>& paths);

}  // namespace bloomtool
