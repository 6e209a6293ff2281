#pragma once

// The part of our file that describes the filters (docs/file-format.md).

#include <span>
#include <string>
#include <string_view>

#include "filter/filter_set.h"

namespace bloomtool {

std::string encode_metadata(const FilterSet& set);
// The groups' data become views into `data`.
FilterSet decode_metadata(std::string_view metadata, std::span<std::uint8_t> data);

}  // namespace bloomtool
