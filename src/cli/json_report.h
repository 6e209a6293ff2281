#pragma once

#include <functional>
#include <nlohmann/json.hpp>
#include <optional>

#include "base/utf8.h"
#include "cli/console.h"
#include "engine/measure/rates.h"
#include "format/json_values.h"

namespace bloomtool {

inline Json rate_json(const Rate& rate, const Interval& interval) {
  const auto if_tested = [&](double value) { return rate.tested > 0 ? Json(value) : Json(); };

  return {{"tested", rate.tested},
          {"false_positives", rate.hits},
          {"fpr", if_tested(rate.value())},
          {"ci_low", if_tested(interval.low)},
          {"ci_high", if_tested(interval.high)}};
}

inline void print_with_groups(Console& console, const Json& head, std::size_t count,
                              const std::function<Json(std::size_t)>& group) {
  write_with_groups([&](std::string_view json) { console.result(json); }, head, count, group);
}

}  // namespace bloomtool
