#pragma once

#include <string>
#include <string_view>

#include "base/message.h"
#include "rules/rules.h"

namespace bloomtool {

// What the group rules make of a value. Every source must name its groups so, or a key that was added could
// land beside the group that is asked.
struct GroupReading {
  enum class Kind : std::uint8_t { named, missing, not_a_number, not_a_rating, ambiguous, too_long };

  Kind kind;
  std::string_view text{};  // the group's name, or else the value at fault
};

// It may run for every row, and so copies nothing. A rounded number is written to `room`.
GroupReading read_group(std::string_view value, const ColumnRules& rules, bool decimal_comma,
                        std::string& room);
// REQUIRES: the reading is neither named nor missing.
Message objection_to(const GroupReading& reading, const ColumnRules& rules);

}  // namespace bloomtool
