#pragma once

#include <span>
#include <string_view>

namespace bloomtool {

struct Script {
  std::string_view name;
  std::string_view source;
};

// The Python and Java files of this folder, which the build embeds.
std::span<const Script> spark_scripts();

}  // namespace bloomtool
