#pragma once

// Asking a filter about the keys of a scan: `query` prints an answer for each, and `match` selects rows.

#include "engine/lookup/answer_printer.h"
#include "engine/lookup/asked_filter.h"
#include "engine/output/text_output.h"
#include "keys/key_source.h"

namespace bloomtool {

struct QueryOptions {
  AnswerStyle style = AnswerStyle::tabs;
  bool subdomains = false;
  bool answers_every_line = false;  // one with no key too, such as a blank one
};

struct QueryResult {
  bool has_match = false;  // some key may be present
  RowCounts rows;
};

// Prints one line a key, in order.
QueryResult answer_keys(Runtime& runtime, LookupFeed& feed, KeySource& source, const QueryOptions& options,
                        TextOutput& output);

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
