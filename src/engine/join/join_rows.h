#pragma once

// The rows of a join: their form, the hash table of RIGHT's, and the log that keeps them.

#include <array>
#include <atomic>
#include <cassert>
#include <cstdint>
#include <deque>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/bits.h"
#include "engine/join/join.h"
#include "hash/scheme.h"
#include "os/pages.h"
#include "runtime/digest_store.h"
#include "runtime/records.h"
#include "simd/shared_words.h"

namespace bloomtool {

// A row reduced to what a join needs. The key follows, then each of its side's output segments with a length
// before it, then padding to a multiple of 8 bytes.
struct JoinRow {
  std::uint64_t digest;
  JoinRow* next;       // with the same key, in a hash table
  std::uint32_t size;  // without the padding
  std::uint32_t key_size;

  std::size_t padded_size() const { return round_up(size, 8); }
  std::string_view key() const { return {reinterpret_cast<const char*>(this + 1), key_size}; }
  const char* segments() const { return key().data() + key_size; }
};

// Appends a JoinRow.
void append_join_row(const JoinPlan& plan, Side side, const RowBatch& rows, std::size_t row,
                     std::string_view key, std::uint64_t digest, std::string& out);

// Appends one line of the result. `right` is null when there is no partner, or none is printed.
void append_result(const JoinPlan& plan, const JoinRow& left, const JoinRow* right, std::string& out);

// `bytes` must start on a multiple of 8, as a heap-allocated string's do.
template <typename Visit>
void for_each_join_row(std::span<char> bytes, Visit visit) {
  assert(reinterpret_cast<std::uintptr_t>(bytes.data()) % alignof(JoinRow) == 0);
  for (std::size_t at = 0; at < bytes.size();) {
    auto* row = reinterpret_cast<JoinRow*>(bytes.data() + at);
    at += row->padded_size();
    visit(*row);
  }
}

// A hash table of RIGHT's rows by their exact keys. Rows with the same key form a list in input order.
class RowIndex {
 public:
  RowIndex() = default;
  // Throws for a repeated key if the plan wants them unique.
  RowIndex(std::span<JoinRow* const> rows, const JoinPlan& plan);

  void prefetch_slot(std::uint64_t digest) const { prefetch(&slots_[digest & (slots_.size() - 1)]); }
  void prefetch_row(std::uint64_t digest) const { prefetch(slots_[digest & (slots_.size() - 1)]); }
  JoinRow* find(std::uint64_t digest, std::string_view key) const { return slots_[slot_of(digest, key)]; }

 private:
  std::size_t slot_of(std::uint64_t digest, std::string_view key) const {
    for (std::size_t at = digest;; ++at) {
      at &= slots_.size() - 1;
      if (slots_[at] == nullptr || (slots_[at]->digest == digest && slots_[at]->key() == key)) return at;
    }
  }

  std::vector<JoinRow*> slots_{nullptr};
};

[[noreturn]] void refuse_repeated_key(const TableSource& table, std::string_view key);

// With unique keys a row's link is free to record that it has been paired. Throws on the second time.
void claim_unique_partner(const JoinPlan& plan, JoinRow& right);

inline constexpr std::size_t kJoinPartitions = 256;

// A batch of JoinRows sorted by the top byte of their digests, and otherwise in input order.
//
// For the disk they are packed, which halves short rows: each partition has a PackedHead, and each of its
// rows only its sizes, key and segments.
struct SortedRows {
  using Bounds = std::array<std::uint32_t, kJoinPartitions + 1>;

  std::string bytes;
  Bounds bounds{};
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
  // Where a batch starts in memory, and where its partitions do after that.
  template <typename Place>
  struct Batch {
    Place start;
    SortedRows::Bounds bounds;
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
  std::deque<Run> runs_;
  SpillFile spill_;
};

}  // namespace bloomtool
