#pragma once

#include <string>

#include "format/open_filter.h"

namespace bloomtool::testing {

inline std::string file_of(const FilterSet& set) {
  std::string bytes;
  write_native(set, [&](std::string_view more) { bytes += more; });
  return bytes;
}

inline OpenedFilter opened(const std::string& bytes) {
  return read_filter(std::make_shared<FileCopy>("filter", bytes), "");
}

// What `work` throws. It must throw.
template <typename Work>
Error error_of(Work work) {
  try {
    work();
  } catch (const Error& error) {
    return error;
  }
  throw std::logic_error("there was no error");
}

}  // namespace bloomtool::testing
