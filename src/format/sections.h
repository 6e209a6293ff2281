#pragma once

// The metadata of version 2: sections that each have a name, and say whether a reader may skip them.

#include <span>
#include <string_view>

#include "filter/filter_set.h"
#include "format/bytes.h"

namespace bloomtool {

// Whether the filter has something that only a section can hold.
bool needs_sections(const FilterSet& set);

void write_sections(const FilterSet& set, const ByteSink& sink);
// Groups take their bytes off the front of `data`. A section that is unknown and may be skipped is dropped.
// `let_go` is FieldReader's.
void read_sections(std::string_view metadata, std::span<std::uint8_t>& data, FilterSet& set,
                   const ByteSink& let_go);

}  // namespace bloomtool
