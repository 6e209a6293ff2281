#pragma once

#include <functional>
#include <nlohmann/json.hpp>
#include <optional>

#include "base/utf8.h"
#include "cli/console.h"
#include "engine/measure/rates.h"
#include "format/json_values.h"

namespace bloomtool {

template <typename T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

inline Json rate_json(const Rate& rate, const Interval& interval) {
  const auto if_tested = [&](double value) { return rate.tested > 0 ? Json(value) : Json(); };

  return {{"tested", rate.tested},
          {"false_positives", rate.hits},
          {"fpr", if_tested(rate.value())},
          {"ci_low", if_tested(interval.low)},
          {"ci_high", if_tested(interval.high)}};
}

// Prints `head` with a last member "groups", one group a line. Making them one at a time keeps the memory
// small, however many there are.
inline void print_with_groups(Console& console, const Json& head, std::size_t count,
                              const std::function<Json(std::size_t)>& group) {
  std::string out = printable_json(head.dump(2));
  out.replace(out.size() - 2, 2, ",\n  \"groups\": [");
  for (std::size_t i = 0; i < count; ++i) {
    out.append(i > 0 ? ",\n    " : "\n    ").append(printable_json(group(i).dump()));
    if (out.size() > kMiB) console.result(std::exchange(out, {}));
  }
  console.result(out + "\n  ]\n}\n");
}

}  // namespace bloomtool
