#pragma once

#include <span>
#include <string>
#include <vector>

#include "input/arrow/arrays.h"
#include "input/arrow/helper.h"

namespace bloomtool {

// The place of a column, and then of each child on the way down.
using ArrowPath = std::vector<std::size_t>;

// A Parquet or Arrow file, which the helper reads for us.
struct ArrowFile {
  struct Contents {
    std::vector<std::uint64_t> block_rows;  // the last may be given as 0, for unknown
    std::uint64_t data_end = 0;             // of Parquet's last row group
    ArrowField schema;
  };

  // Makes it the conversation's open file.
  Contents open_in(Conversation& conversation) const;

  File file;
  std::string name;
  std::string_view format;
};

const ArrowField& field_at(const ArrowField& schema, std::span<const std::size_t> path);

// Those of a file's columns that are read.
class Projection {
 public:
  // Parquet can leave out a part of a struct, and Arrow's own files cannot.
  Projection(const ArrowField& schema, std::vector<ArrowPath> wanted, bool by_leaves);

  // For the request `read`, each after a space.
  const std::string& words() const { return words_; }
  // Where a wanted column lies in the answer.
  ArrowPath place_of(const ArrowPath& path) const;

 private:
  bool is_wanted(const ArrowPath& path) const;
  void list_leaves(const ArrowField& field, ArrowPath& path, std::size_t& leaf);

  std::vector<ArrowPath> wanted_;  // in order
  std::string words_;
};

}  // namespace bloomtool
