#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <span>
#include <string>
#include <vector>

#include "base/pages.h"
#include "engine/join/join_row.h"
#include "runtime/spill_file.h"

namespace bloomtool {

inline constexpr std::size_t kJoinPartitions = 256;

// Rows sorted by the top byte of their digests, and otherwise in input order.
struct SortedRows {
  // Empties `rows`.
  void sort(std::string& rows);

  std::string bytes;
  std::array<std::uint32_t, kJoinPartitions + 1> bounds{};
  std::uint64_t count = 0;
};

// Keeps batches of sorted rows: in memory up to a budget, and in a temporary file beyond it.
class RowLog {
 public:
  RowLog(std::uint64_t budget, std::string temp_dir) : budget_(budget), spill_(std::move(temp_dir)) {}

  // One thread at a time, in input order.
  void append(const SortedRows& rows);

  bool has_spilled() const { return spill_.size() > 0; }
  std::uint64_t rows() const { return rows_; }
  std::size_t batches() const { return batches_.size(); }
  // One batch's rows of a partition: in place, or read into `scratch`.
  std::span<char> read(std::size_t batch, std::size_t partition, std::string& scratch) const;

 private:
  struct Batch {
    char* memory;  // or null
    std::uint64_t offset;
    std::array<std::uint32_t, kJoinPartitions + 1> bounds;
  };

  std::uint64_t budget_;
  std::uint64_t charged_ = 0;
  std::uint64_t rows_ = 0;
  std::vector<Pages> slabs_;
  std::span<char> room_;
  std::deque<Batch> batches_;
  SpillFile spill_;
};

}  // namespace bloomtool
