#pragma once

#include <memory>
#include <string>

#include "format/native.h"

namespace bloomtool {

// Opens a filter of any format: a file, standard input ("-"), or a folder with a file for each group. Without
// a `format` it is recognised. Changes to its bits stay in memory.
OpenedFilter open_filter(const std::string& path, const std::string& format = "",
                         Loading loading = Loading::copy);
OpenedFilter read_filter(const std::shared_ptr<FileCopy>& file, const std::string& format);

}  // namespace bloomtool
