#pragma once

#include <span>

#include "keys/array_reader.h"

namespace bloomtool {

// Turns stretches of arrays into digests, without their groups. It belongs to one thread.
class ArrayHasher {
 public:
  // A key that has two spellings gives a digest for each.
  ArrayHasher(const KeyNormaliser& normaliser, const HashScheme& scheme)
      : normaliser_(normaliser), scheme_(scheme), reader_(normaliser) {}

  // A null gives no digest. The result and rows() are valid until the next call.
  Digests hash(const KeyArray& keys, std::size_t first, std::size_t count);
  // Of each digest, counted from `first`.
  std::span<const std::uint32_t> rows() const { return rows_; }

 private:
  // Where that many digests can go, after those of the rows so far.
  std::uint64_t* scratch_bytes_for(std::size_t count);
  void append_rows(std::span<const std::uint32_t> rows, std::size_t first_row);
  void append_former_spellings(std::size_t first_row);

  const KeyNormaliser& normaliser_;
  const HashScheme& scheme_;
  ArrayReader reader_;
  RawVector<std::uint64_t> words_;
  RawVector<std::uint32_t> rows_;
};

}  // namespace bloomtool
