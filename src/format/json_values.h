#pragma once

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/utf8.h"

namespace bloomtool {

using Json = nlohmann::ordered_json;

// The reverse of name_of().
template <typename Enum, std::size_t Count>
Enum enum_named(const Json& value, const std::array<std::string_view, Count>& names) {
  const auto found = std::find(names.begin(), names.end(), value.get<std::string>());
  if (found == names.end()) fail(Fault::input, {"the rule {} is unknown", excerpt(value.get<std::string>())});
  return static_cast<Enum>(found - names.begin());
}

}  // namespace bloomtool
