#pragma once

// The metadata of version 2: sections that each have a name, and say whether a reader may skip them.

#include <span>
#include <string>

#include "filter/filter_set.h"

namespace bloomtool {

// Whether the filter has something that only a section can hold.
bool needs_sections(const FilterSet& set);

std::string write_sections(const FilterSet& set);
// Groups take their bytes off the front of `data`. A section that is unknown and may be skipped is dropped.
void read_sections(std::string_view metadata, std::span<std::uint8_t>& data, FilterSet& set);

}  // namespace bloomtool
