#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "format/native.h"

namespace bloomtool {

// Opens a filter of any format: a file, standard input ("-"), or a folder with a file for each group. Without
// a `format` it is recognised. Changes to its bits stay in memory.
OpenedFilter open_filter(const std::string& path, const std::string& format = "",
                         Loading loading = Loading::copy);
// The same, but a file that is larger than the budget is mapped, and keeps only some of its pages in memory.
OpenedFilter open_paged_filter(const std::string& path, const std::string& format, std::uint64_t budget);
OpenedFilter read_filter(const std::shared_ptr<FileCopy>& file, const std::string& format);

// A parcel is a filter in another system's format, with what that format cannot hold: its key rules, its
// counts and more than one group (docs/file-format.md). It is for sending a filter from one program to
// another.
bool is_parcel(std::string_view bytes);
// REQUIRES: the set is in another system's format.
void write_parcel(const FilterSet& set, const ByteSink& sink);
OpenedFilter read_parcel(const std::string& name, std::string_view bytes);

}  // namespace bloomtool
