#include "engine/join/disk_join.h"

#include <algorithm>
#include <atomic>
#include <cstring>
#include <memory>
#include <vector>

#include "engine/join/row_index.h"
#include "os/pages.h"
#include "runtime/runtime.h"

namespace bloomtool {
namespace {

// As much of a partition of RIGHT as is joined at once. A thread uses its memory again for each.
class RightSlice {
 public:
  RightSlice(const JoinPlan& plan, std::uint64_t most_bytes) : plan_(plan), most_bytes_(most_bytes) {}

  // Takes the next batches. The index is valid until the next call.
  RowIndex load(RowLog::Reader& reader) {
    size_ = 0;
    while (!reader.is_at_end()) {
      append(reader.next());
      if (size_ >= most_bytes_ && !reader.is_at_end() && !make_room()) break;
    }
    return index();
  }

 private:
  void append(std::span<const char> rows) {
    if (rows.empty()) return;
    if (size_ + rows.size() > capacity_) {
      capacity_ = size_ + size_ / 4 + rows.size();
      start_ = reinterpret_cast<char*>(memory_.reserve(capacity_, size_));
    }
    std::memcpy(start_ + size_, rows.data(), rows.size());
    size_ += rows.size();
  }

  RowIndex index() {
    rows_.clear();
    for_each_join_row({start_, size_}, [&](JoinRow& row) { rows_.push_back(&row); });
    return {rows_, plan_};
  }

  // Each slice costs a pass over LEFT's partition, so where only keys matter their repeats must not fill one.
  bool make_room() {
    if (plan_.prints_pairs()) return false;
    index();
    size_ = 0;
    for (const JoinRow* row : rows_) {
      if (row->next != nullptr) continue;  // all but the last with its key
      const std::size_t size = row->padded_size();
      std::memmove(start_ + size_, row, size);
      size_ += size;
    }
    return size_ <= std::max<std::uint64_t>(most_bytes_ / 2, kKiB);
  }

  const JoinPlan& plan_;
  std::uint64_t most_bytes_;
  GrowingBytes memory_;
  char* start_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
  std::vector<JoinRow*> rows_;
};

// One thread's work, a partition at a time.
class PartitionJoin {
 public:
  PartitionJoin(const JoinPlan& plan, const RowLog& left, const RowLog& right, std::uint64_t slice_bytes,
                TextOutput& output)
      : plan_(plan), left_(left), right_(right), output_(output), slice_(plan, slice_bytes) {}

  // Returns the rows written.
  std::uint64_t run(std::size_t partition, Turn& turn) {
    turn_ = &turn;
    written_ = 0;
    matched_.clear();
    RowLog::Reader right(right_, partition);
    do {
      const RowIndex index = slice_.load(right);
      if (plan_.unique) refuse_repeats_in(right, index);
      pair_with(RowLog::Reader(left_, partition), index, right.is_at_end());
    } while (!right.is_at_end());
    flush();
    return written_;
  }

 private:
  void refuse_repeats_in(RowLog::Reader rest, const RowIndex& index) const {
    while (!rest.is_at_end()) {
      for_each_join_row(rest.next(), [&](const JoinRow& row) {
        if (index.find(row.digest, row.key()) != nullptr) refuse_repeated_key(*plan_.right, row.key());
      });
    }
  }

  void pair_with(RowLog::Reader left, const RowIndex& index, bool is_last_slice) {
    for (std::size_t number = 0; !left.is_at_end();) {
      const std::span<char> rows = left.next();
      // A slice is larger than the cache.
      for_each_join_row(rows, [&](const JoinRow& row) { index.prefetch_slot(row.digest); });
      for_each_join_row(rows, [&](const JoinRow& row) { index.prefetch_row(row.digest); });
      for_each_join_row(rows, [&](const JoinRow& row) {
        pair(row, number++, index.find(row.digest, row.key()), is_last_slice);
      });
    }
  }

  void pair(const JoinRow& row, std::size_t number, JoinRow* partner, bool is_last_slice) {
    const bool is_matched = partner != nullptr || (number < matched_.size() && matched_[number]);
    if (partner != nullptr && plan_.unique) claim_unique_partner(plan_, *partner);
    for (; partner != nullptr && plan_.prints_pairs(); partner = plan_.unique ? nullptr : partner->next)
      emit(row, partner);
    if (!is_last_slice) {
      if (number == matched_.size()) matched_.push_back(false);
      matched_[number] = is_matched;
    } else if (plan_.kind == JoinKind::semi ? is_matched : plan_.kind != JoinKind::inner && !is_matched) {
      emit(row, nullptr);
    }
  }

  void emit(const JoinRow& left, const JoinRow* right) {
    append_result(plan_, left, right, printed_);
    ++written_;
    if (printed_.size() > 2 * kMiB) flush();
  }

  void flush() {
    output_.prepare(printed_, piece_);
    turn_->take();
    output_.write(piece_);
  }

  const JoinPlan& plan_;
  const RowLog& left_;
  const RowLog& right_;
  TextOutput& output_;
  RightSlice slice_;
  Turn* turn_ = nullptr;
  std::vector<bool> matched_;  // by the slices so far
  std::string printed_;
  TextOutput::Piece piece_;
  std::uint64_t written_ = 0;
};

}  // namespace

std::uint64_t join_partitions(Runtime& runtime, std::uint64_t memory, const JoinPlan& plan,
                              const RowLog& left, const RowLog& right, TextOutput& output) {
  // The index and the list of rows take about as much again as the rows.
  const std::uint64_t slice_bytes = std::max<std::uint64_t>(memory / 8 / runtime.pool.size(), 1);
  std::vector<std::unique_ptr<PartitionJoin>> joins(runtime.pool.size());
  std::atomic<std::uint64_t> written = 0;
  Turnstile order;
  runtime.progress.begin("joining", kJoinPartitions);
  runtime.pool.for_each(kJoinPartitions, [&](std::size_t partition, unsigned worker) {
    Turn turn(&order, partition);
    if (!joins[worker])
      joins[worker] = std::make_unique<PartitionJoin>(plan, left, right, slice_bytes, output);
    written += joins[worker]->run(partition, turn);
    ++runtime.progress.done;
  });
  return written;
}

}  // namespace bloomtool
