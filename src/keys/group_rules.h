#pragma once

#include <string>
#include <string_view>

#include "base/message.h"
#include "base/rules.h"

namespace bloomtool {

// What the group rules make of a value. Every source must name its groups so, or a key that was added could
// land beside the group that is asked.
struct GroupReading {
  enum class Kind : std::uint8_t { named, missing, not_a_number, bad };

  Kind kind;
  std::string name{};   // for the first kind
  Message objection{};  // for the last two kinds
};

GroupReading read_group(std::string_view value, const ColumnRules& rules, bool decimal_comma);

}  // namespace bloomtool
