#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "rules/rules.h"

namespace bloomtool {

inline constexpr std::string_view kImdbKey = "tconst";
inline constexpr std::string_view kImdbRating = "averageRating";

// A name that may show a row to be the header. A value can equal one too, so they weigh differently.
struct KnownName {
  enum class Weight : std::uint8_t {
    hint,    // the input need not have it
    stored,  // the filter finds a column by it
    given,   // the user does
  };

  Column column;  // a hint with a number counts only there
  Weight weight = Weight::hint;
};

// What the command expects of an input.
struct Expectation {
  bool lines = false;
  bool wants_columns = false;  // a column was asked for, so doubt is settled in favour of a table
  bool blank_pairs = false;    // two columns separated by blanks are a table
  bool needs_numbers = false;  // in its key or group, so a row of words cannot be data
  bool keeps_blanks = false;   // keys are not trimmed, so a line of blanks is one
  bool keeps_empty_lines = false;
  Column key;                     // as much as is known of it
  std::vector<Column> key_parts;  // if it may have several. A column that has the name of `key` wins.
  std::vector<KnownName> names;
  // Set when a filter is being asked. Which keys it holds is evidence of how they were read.
  std::function<bool(std::string_view key)> filter_may_hold;
};

}  // namespace bloomtool
