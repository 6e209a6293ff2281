#pragma once

// Our own file (docs/file-format.md).

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "filter/filter_set.h"
#include "format/bytes.h"
#include "format/metadata.h"
#include "format/pieces.h"
#include "os/output.h"
#include "runtime/thread_pool.h"

namespace bloomtool {

struct OpenedFilter {
  std::string name;
  FilterSet set;
  // The description is checked on opening, and the bits must be loaded before they are used. Null for other
  // formats, which are read whole.
  std::shared_ptr<CheckedPieces> pieces;
  std::optional<std::uint32_t> version{};  // of our format
};

bool is_native(const FileCopy& file);
// False for anything that cannot be read.
bool is_native_file(const std::string& path);
// For the first bytes of a stream: whether they are ours. Throws if they are more than the header announces.
bool check_native_start(std::string_view start);
OpenedFilter read_native(const std::shared_ptr<FileCopy>& file);
// In the oldest version, from `least_version` up, that can hold it.
void write_native(const FilterSet& set, const ByteSink& sink, std::uint32_t least_version = 1);
// The same bytes, checksummed and written side by side. REQUIRES: the file is deferred.
void write_native(const FilterSet& set, const OutputFile& file, ThreadPool& pool);

// A checksum of a group's bits alone.
std::uint64_t group_digest(const FilterBits& bits, const Group& group);

}  // namespace bloomtool
