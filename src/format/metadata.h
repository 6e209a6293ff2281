#pragma once

// The part of our file that describes the filters (docs/file-format.md).

#include <span>
#include <string>
#include <string_view>

#include "filter/filter_set.h"

namespace bloomtool {

inline constexpr std::uint32_t kLatestVersion = 2;

// The version that a filter is written in, so that as many releases as possible can read it.
std::uint32_t oldest_version_for(const FilterSet& set);

std::string encode_metadata(const FilterSet& set, std::uint32_t version);
// The groups' data become views into `data`.
FilterSet decode_metadata(std::string_view metadata, std::span<std::uint8_t> data, std::uint32_t version);

}  // namespace bloomtool
