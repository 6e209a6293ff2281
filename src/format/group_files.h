#pragma once

// The names of the files in a folder of filters.

#include <optional>
#include <string>
#include <string_view>

#include "format/foreign.h"

namespace bloomtool {

// Bytes that are unsafe in a file name become %XX. Throws if the result would be too long.
std::string group_file_name(const ForeignFormat& format, std::string_view group);
// Nothing if the name is not of the format's pattern.
std::optional<std::string> group_of_file(const ForeignFormat& format, std::string_view file_name);

}  // namespace bloomtool
