#pragma once

// What `count --json` writes and `build --sizes-from` reads.

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/rules.h"

namespace bloomtool {

struct GroupCounts {
  RowRules rules;  // without the fold table
  std::map<std::string, std::uint64_t> rows;
  std::uint64_t skipped = 0;
  // The delimiter, header, quotes and encoding of the file that settled the rules, for Spark's other files.
  std::optional<ReadOptions> first_dialect{};
};

std::string counts_to_json(const GroupCounts& counts);
// Adds up the files. Throws if their rules differ.
GroupCounts read_counts(const std::vector<std::string>& paths);

}  // namespace bloomtool
