#pragma once

// The part of our file that describes the filters (docs/file-format.md).

#include <span>
#include <string_view>

#include "filter/filter_set.h"
#include "format/bytes.h"

namespace bloomtool {

inline constexpr std::uint32_t kLatestVersion = 2;

// The version that a filter is written in, so that as many releases as possible can read it.
std::uint32_t oldest_version_for(const FilterSet& set);

void write_metadata(const FilterSet& set, std::uint32_t version, const ByteSink& sink);
// The groups' data become views into `data`. `let_go` is told of bytes that will not be read again.
FilterSet decode_metadata(std::string_view metadata, std::span<std::uint8_t> data, std::uint32_t version,
                          const ByteSink& let_go = nullptr);

}  // namespace bloomtool
