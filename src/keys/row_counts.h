#pragma once

#include <cstdint>
#include <vector>

#include "base/message.h"

namespace bloomtool {

// What became of a source's rows.
struct RowCounts {
  std::uint64_t rows = 0;  // with those skipped
  std::uint64_t missing = 0;
  std::uint64_t bad = 0;
  std::uint64_t repeated_headers = 0;
  std::uint64_t trimmed = 0;
  std::uint64_t folded = 0;
  // About keys that may not be what their writer meant.
  std::vector<Message> warnings{};

  RowCounts& operator+=(const RowCounts& more);
  std::uint64_t skipped() const { return missing + bad + repeated_headers; }
};

// Tells how many rows were read and skipped, and passes the warnings on.
void describe_rows(const RowCounts& rows, const Notify& notify);
// Only what calls for attention.
void warn_about_rows(const RowCounts& rows, const Notify& notify);

}  // namespace bloomtool
