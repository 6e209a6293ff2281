#pragma once

// What the start of an input shows of JSON.

#include <string>
#include <vector>

#include "input/table/opening.h"

namespace bloomtool {

enum class JsonShape : std::uint8_t {
  lines,
  array,
  indented,  // objects that take several lines each
};

JsonShape json_shape_of(Opening& input);
bool is_json_input(Opening& input);

struct SampledObjects {
  explicit SampledObjects(const TextSample& sample, std::string_view comment);

  std::size_t sound = 0;
  std::size_t others = 0;  // lines that are not blank
  bool starts_sound = false;
  std::vector<std::string> paths;  // of all their members, in the order in which they were met
};

}  // namespace bloomtool
