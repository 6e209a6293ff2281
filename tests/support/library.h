#pragma once

#include <algorithm>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "bloomtool/filter.h"

namespace bloomtool::testing {

// "PREFIXfirst" and the `count` - 1 after it.
inline std::vector<std::string> keys_from(const std::string& prefix, std::size_t first, std::size_t count) {
  std::vector<std::string> keys(count);
  for (std::size_t i = 0; i < count; ++i) keys[i] = prefix + std::to_string(first + i);
  return keys;
}

inline std::size_t count_held(const Filter& filter, const KeyArray& keys, const Settings& settings = {}) {
  const std::vector<std::uint8_t> answers = filter.may_contain_each(keys, settings);
  return static_cast<std::size_t>(std::count(answers.begin(), answers.end(), 1));
}

inline nlohmann::json groups_in(const Filter& filter) {
  return nlohmann::json::parse(filter.info())["groups"];
}

// Gives the keys in arrays of that size.
inline KeyStream stream_of(const std::vector<std::string>& keys, std::size_t step) {
  return [&keys, step, first = std::size_t{0}]() mutable -> std::optional<KeyArray> {
    const std::size_t count = std::min(step, keys.size() - first);
    first += count;
    return count > 0 ? std::optional(KeyArray(keys.data() + first - count, count)) : std::nullopt;
  };
}

// Settings that keep their warnings.
inline Settings noting(std::vector<std::string>& warnings, Settings settings = {}) {
  settings.on_warning = [&warnings](const std::string& warning) { warnings.push_back(warning); };
  return settings;
}

// What `work` throws. It must throw.
template <typename Work>
FilterError failure_of(Work work) {
  try {
    work();
  } catch (const FilterError& error) {
    return error;
  }
  throw std::logic_error("there was no error");
}

}  // namespace bloomtool::testing
