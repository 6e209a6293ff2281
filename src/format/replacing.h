#pragma once

// An output replaces only its own kind. The old file's kind is judged by its content, never by its name.

#include <cstdint>
#include <functional>
#include <string>

#include "filter/filter_bits.h"

namespace bloomtool {

class ByteSource;

enum class FileKind : std::uint8_t {
  empty,           // which anything may replace
  filter,          // in any format
  one_row_filter,  // of a table's only row, which replaces none of a table that had a header
  keyless_filter,  // which replaces none that has keys
  rows,            // any other text, compressed or not, and Parquet
  counts,
  plot,
  other,  // which nothing may replace
};

// One of the three kinds of filter.
FileKind kind_of(const FilterSet& set);

// Throws if writing a file of that kind to `path` would destroy one of another, unless it is forced.
void require_replaceable(const std::string& path, FileKind kind, bool force);
// The same for an old file on any file system. `local_copy` gives its path here, and is seldom called.
void require_replaceable(ByteSource old, const std::function<std::string()>& local_copy, FileKind kind);

}  // namespace bloomtool
