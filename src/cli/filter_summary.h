#pragma once

#include <span>

#include "cli/command.h"
#include "filter/filter_set.h"
#include "keys/row_counts.h"
#include "layout/layout.h"

namespace bloomtool {

enum class Detail : std::uint8_t { brief, full };

// The table or JSON that `build`, `info`, `add` and `merge` print. `rows` is null if none were read, and
// `file_version` is given for a file that was opened, not written.
void print_summary(const Context& context, const std::string& name, const FilterSet& set,
                   std::span<const GroupStats> stats, Detail detail, const RowCounts* rows = nullptr,
                   std::optional<std::uint32_t> file_version = {});

}  // namespace bloomtool
