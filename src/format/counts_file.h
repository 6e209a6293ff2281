#pragma once

// What `count --json` writes and `build --sizes-from` reads.

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "rules/rules.h"

namespace bloomtool {

struct GroupCounts {
  RowRules rules;  // without the fold table
  std::map<std::string, std::uint64_t> rows;
  std::uint64_t skipped = 0;
};

std::string counts_to_json(const GroupCounts& counts);
// Adds up the files. Throws if their rules differ.
GroupCounts read_counts(const std::vector<std::string>& paths);

}  // namespace bloomtool
