#pragma once

#include <memory>
#include <string>

#include "base/pages.h"
#include "format/native.h"

namespace bloomtool {

struct OpenOptions {
  std::string format;     // empty: recognise it by content
  bool writable = false;  // changes stay in memory
};

// Opens a filter of any format: a file, standard input ("-"), or a folder with a file for each group.
OpenedFilter open_filter(const std::string& path, const OpenOptions& options = {});
OpenedFilter read_filter(const std::string& name, const std::shared_ptr<Pages>& content,
                         const std::string& format);

}  // namespace bloomtool
