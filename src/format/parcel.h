#pragma once

// A filter in another system's format, with what that format cannot hold: its key rules, its counts and more
// than one group (docs/file-format.md). It is for sending a filter from one program to another.

#include <string_view>

#include "format/native.h"

namespace bloomtool {

bool is_parcel(std::string_view bytes);
// REQUIRES: the set is in another system's format.
void write_parcel(const FilterSet& set, const ByteSink& sink);
OpenedFilter read_parcel(const std::string& name, std::string_view bytes);

}  // namespace bloomtool
