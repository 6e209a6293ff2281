#pragma once

// Our own file (docs/file-format.md).

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "filter/filter_set.h"
#include "format/bytes.h"
#include "format/pieces.h"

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
void write_native(const FilterSet& set, const ByteSink& sink);

// A checksum of a group's bits alone.
std::uint64_t group_digest(const FilterBits& bits, const Group& group);

// The version that is written. Every earlier one is read.
inline constexpr std::uint32_t kLatestVersion = 2;

void write_metadata(const FilterSet& set, const ByteSink& sink);
// The groups' data become views into `data`. `let_go` is told of bytes that will not be read again.
FilterSet decode_metadata(std::string_view metadata, std::span<std::uint8_t> data, std::uint32_t version,
                          const ByteSink& let_go = nullptr);

}  // namespace bloomtool
