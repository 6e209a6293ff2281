#pragma once

// The log of changes that a server appends to a filter's file, until it folds them in (docs/file-format.md).

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "layout/writer.h"

namespace bloomtool {

// What a record does with its words: digests, or the time of expiry. The numbers are written to files.
enum class Deed : std::uint8_t { add, remove, expire };
using LogWords = std::span<const std::uint64_t>;

struct LogState {
  std::uint64_t start = 0;  // in the file
  std::uint64_t end = 0;    // of the last whole record
  std::int64_t expiry = 0;  // in Unix milliseconds; 0 for never
  bool has_changes = false;
  std::uint64_t torn_bytes = 0;  // after the end
};

std::string log_record(Deed deed, LogWords words);
// Whether these bytes, which follow a filter's, may be the start of a log.
bool starts_as_log(std::string_view bytes);
// Passes each change on. A torn last record is left out, and any other damage throws.
LogState read_log(std::string_view log, std::uint64_t start,
                  const std::function<void(Deed deed, LogWords words)>& on_change);

// For a log that has torn bytes.
Message torn_log_warning(const std::string& name, const LogState& log);

// Makes a change of the log's, whatever the capacity. `writer` starts as null. REQUIRES: the bits are loaded.
void apply_change(FilterSet& set, std::unique_ptr<LayoutWriter>& writer, Deed deed, LogWords words);

}  // namespace bloomtool
