#pragma once

// Our own file (docs/file-format.md).

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "filter/filter_set.h"
#include "format/bytes.h"

namespace bloomtool {

inline constexpr std::uint32_t kFormatVersion = 1;

// Checks the pieces of an open file against their checksums, each at most once. Threads may share it.
class PieceVerifier {
 public:
  PieceVerifier(std::string name, std::span<const std::uint8_t> body, const std::uint8_t* checksums);

  std::size_t pieces() const { return verified_.size(); }
  void verify_piece(std::size_t piece);
  void verify(std::span<const std::uint8_t> bytes);

 private:
  std::string name_;
  std::span<const std::uint8_t> body_;
  const std::uint8_t* checksums_;
  std::vector<std::atomic<bool>> verified_;
};

struct OpenedFilter {
  std::string name;
  FilterSet set;
  // The description is verified on opening, and the bits must be before they are used. Null for other
  // formats.
  std::shared_ptr<PieceVerifier> verifier;
};

bool is_native(std::string_view bytes);
// The filters are views into `file`, which is 8-byte aligned and must outlive them.
OpenedFilter read_native(const std::string& name, std::span<std::uint8_t> file);
void write_native(const FilterSet& set, const ByteSink& sink);

// A checksum of a group's bits alone.
std::uint64_t group_digest(const FilterSet& set, const Group& group);

}  // namespace bloomtool
