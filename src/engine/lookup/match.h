#pragma once

#include "engine/lookup/lookup_feed.h"
#include "engine/output/text_output.h"
#include "keys/key_source.h"

namespace bloomtool {

struct MatchOptions {
  bool invert = false;
  bool count_only = false;
  bool shows_groups = false;  // which the source must have been opened for
  bool subdomains = false;
};

struct MatchResult {
  std::uint64_t selected = 0;
  RowCounts rows;
};

// Copies the heading and the rows whose key may be present, or with `invert` the others.
MatchResult match_rows(Runtime& runtime, LookupFeed& feed, KeySource& source, const MatchOptions& options,
                       TextOutput& output);

}  // namespace bloomtool
