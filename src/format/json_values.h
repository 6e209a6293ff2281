#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <utility>

#include "base/text.h"
#include "format/bytes.h"

namespace bloomtool {

using Json = nlohmann::ordered_json;

template <typename T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

// Writes `head` with a last member "groups", one group a line. Making them one at a time keeps the memory
// small, however many there are.
inline void write_with_groups(const ByteSink& sink, const Json& head, std::size_t count,
                              const std::function<Json(std::size_t)>& group) {
  std::string out = printable_json(head.dump(2));
  out.replace(out.size() - 2, 2, ",\n  \"groups\": [");
  for (std::size_t i = 0; i < count; ++i) {
    out.append(i > 0 ? ",\n    " : "\n    ").append(printable_json(group(i).dump()));
    if (out.size() > kMiB) sink(std::exchange(out, {}));
  }
  sink(out + "\n  ]\n}\n");
}

}  // namespace bloomtool
