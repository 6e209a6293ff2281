#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <deque>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/join/join_row.h"
#include "hash/scheme.h"
#include "os/pages.h"
#include "runtime/digest_store.h"
#include "runtime/records.h"

namespace bloomtool {

inline constexpr std::size_t kJoinPartitions = 256;

// A batch of JoinRows sorted by the top byte of their digests, and otherwise in input order.
//
// For the disk they are packed, which halves short rows: each partition has a PackedHead, and each of its
// rows only its sizes, key and segments.
struct SortedRows {
  std::string bytes;
  std::array<std::uint32_t, kJoinPartitions + 1> bounds{};
  std::uint64_t count = 0;
  std::uint64_t unpacked_bytes = 0;
  bool is_packed = false;
};

// Keeps batches of sorted rows: in memory up to a budget, and in a temporary file beyond it. There they lie
// in runs of many batches, a partition after another, so that a partition is read in few calls.
class RowLog {
 public:
  // `hash` gave the rows their digests. A run of about `run_bytes` is gathered in memory, beside the budget.
  RowLog(const HashScheme& hash, std::uint64_t budget, std::size_t run_bytes, std::string temp_dir)
      : hash_(hash), budget_(budget), run_bytes_(run_bytes), spill_(std::move(temp_dir)) {}

  // The slow step, which threads can take side by side. It empties `rows`.
  void prepare(std::string& rows, SortedRows& sorted) const;
  // One thread at a time, in input order.
  void append(SortedRows& rows);
  // Rows can be read only after this.
  void finish();

  bool has_spilled() const { return has_spilled_; }
  std::uint64_t rows() const { return rows_; }

  // Gives one partition's rows of each batch in turn. A copy goes on from the same place.
  class Reader {
   public:
    Reader(const RowLog& log, std::size_t partition) : log_(log), partition_(partition) {}

    bool is_at_end() const { return batch_ == log_.batches_; }
    // Valid until the next call; or for as long as the log is, if it has not spilled.
    std::span<char> next();

   private:
    std::string_view take(std::size_t size);
    std::span<char> unpack_next();

    const RowLog& log_;
    std::size_t partition_;
    std::size_t batch_ = 0;
    std::size_t next_run_ = 0;
    // In the file: what is left of the partition in this run, and the end of what `window_` has of that.
    std::uint64_t offset_ = 0;
    std::uint64_t end_ = 0;
    std::uint64_t window_end_ = 0;
    RawVector<char> window_;
    RawVector<char> rows_;  // unpacked
    std::vector<std::string_view> keys_;
    RawVector<std::uint64_t> digests_;
  };

 private:
  using Bounds = std::array<std::uint32_t, kJoinPartitions + 1>;
  // Where a batch starts in memory, and where its partitions do after that.
  template <typename Place>
  struct Batch {
    Place start;
    Bounds bounds;
  };
  // Where each partition starts in the file.
  using Run = std::array<std::uint64_t, kJoinPartitions + 1>;

  void hold(const SortedRows& rows);
  void write_run();

  const HashScheme& hash_;
  std::uint64_t budget_;
  std::size_t run_bytes_;
  std::uint64_t charged_ = 0;
  std::uint64_t rows_ = 0;
  std::size_t batches_ = 0;
  std::atomic<bool> has_spilled_ = false;
  std::vector<Pages> slabs_;
  std::span<char> slab_rest_;
  std::deque<Batch<char*>> held_;
  std::string unwritten_;
  std::vector<Batch<std::size_t>> unwritten_batches_;
  std::string gathered_;
  std::deque<Run> runs_;
  SpillFile spill_;
};

}  // namespace bloomtool
