#pragma once

#include "engine/lookup/lookup.h"
#include "engine/output/text_output.h"
#include "input/text/key_extractor.h"

namespace bloomtool {

struct MatchOptions {
  bool invert = false;
  bool count_only = false;
};

struct MatchResult {
  std::uint64_t selected = 0;
  RowCounts rows;
};

// Copies the header and the rows whose key may be present, or with `invert` the others.
MatchResult match_rows(Runtime& runtime, Lookup& lookup, DataSet& data, const MatchOptions& options,
                       TextOutput& output);

// Appends the rows of a batch whose flag equals `wanted`, as they were in the input. Returns their number.
std::size_t append_rows(const RowBatch& rows, std::span<const std::uint8_t> flags, bool wanted,
                        std::string& out);

}  // namespace bloomtool
