#pragma once

#include <string>
#include <vector>

#include "engine/lookup/lookup.h"
#include "engine/output/text_output.h"
#include "input/text/key_extractor.h"

namespace bloomtool {

enum class AnswerStyle : std::uint8_t {
  tabs,
  terminal,  // tabs, with control characters spelt out
  json,
};

// Each prints one line a key, in order, and returns whether any key may be present.
bool answer_keys(Runtime& runtime, Lookup& lookup, const RowRules& rules,
                 const std::vector<std::string>& keys, AnswerStyle style, TextOutput& output);
bool answer_lines(Runtime& runtime, Lookup& lookup, DataSet& lines, AnswerStyle style, TextOutput& output,
                  RowCounts& rows);

}  // namespace bloomtool
