#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "engine/lookup/lookup.h"
#include "engine/output/text_output.h"
#include "keys/key_source.h"

namespace bloomtool {

enum class AnswerStyle : std::uint8_t {
  tabs,
  terminal,  // tabs, with control characters spelt out
  json,
};

struct QueryOptions {
  AnswerStyle style = AnswerStyle::tabs;
  // A byte that a key is unlikely to have inside it, and who is shown the first key that does.
  std::optional<char> odd_byte{};
  std::function<void(std::string_view key)> on_odd_key{};
};

struct QueryResult {
  bool has_match = false;  // some key may be present
  RowCounts rows;
};

// Prints one line a key, in order.
QueryResult answer_keys(Runtime& runtime, Lookup& lookup, KeySource& source, const QueryOptions& options,
                        TextOutput& output);

}  // namespace bloomtool
