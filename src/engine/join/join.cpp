#include "engine/join/join.h"

#include <algorithm>
#include <atomic>
#include <cstring>
#include <utility>

#include "engine/join/join_rows.h"
#include "filter/sizing.h"
#include "layout/bit/bit_layout.h"
#include "os/pages.h"
#include "os/platform.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

// One thread's part in a join that has spilled to disk. It joins a partition at a time.
class PartitionJoin {
 public:
  PartitionJoin(const JoinPlan& plan, const RowLog& left, const RowLog& right, std::uint64_t slice_bytes,
                TextOutput& output)
      : plan_(plan), left_(left), right_(right), output_(output), slice_bytes_(slice_bytes) {}

  // Returns the rows written.
  std::uint64_t run(std::size_t partition, Turn& turn) {
    turn_ = &turn;
    written_ = 0;
    matched_.clear();
    RowLog::Reader right(right_, partition);
    do {
      const RowIndex index = load_slice(right);
      if (plan_.unique) refuse_repeats_in(right, index);
      pair_with(RowLog::Reader(left_, partition), index, right.is_at_end());
    } while (!right.is_at_end());
    flush();
    return written_;
  }

 private:
  // Loads a slice: as much of RIGHT's partition as is joined at once. The index is valid until the next call.
  RowIndex load_slice(RowLog::Reader& reader) {
    size_ = 0;
    while (!reader.is_at_end()) {
      const std::span<const char> rows = reader.next();
      if (size_ + rows.size() > capacity_) {
        capacity_ = size_ + size_ / 4 + rows.size();
        start_ = reinterpret_cast<char*>(memory_.reserve(capacity_, size_));
      }
      std::ranges::copy(rows, start_ + size_);
      size_ += rows.size();
      if (size_ >= slice_bytes_ && !reader.is_at_end() && !drop_repeats()) break;
    }
    return index_slice();
  }

  RowIndex index_slice() {
    rows_.clear();
    for_each_join_row({start_, size_}, [&](JoinRow& row) { rows_.push_back(&row); });
    return {rows_, plan_};
  }

  // Each slice costs a pass over LEFT's partition, so where only keys matter their repeats must not fill one.
  // Returns whether the slice can take more.
  bool drop_repeats() {
    if (plan_.prints_pairs()) return false;
    index_slice();
    size_ = 0;
    for (const JoinRow* row : rows_) {
      if (row->next != nullptr) continue;  // all but the last with its key
      const std::size_t size = row->padded_size();
      std::memmove(start_ + size_, row, size);
      size_ += size;
    }
    return size_ <= std::max<std::uint64_t>(slice_bytes_ / 2, kKiB);
  }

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
  std::uint64_t slice_bytes_;
  GrowingBytes memory_;  // of the slice, and used again for each
  char* start_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
  std::vector<JoinRow*> rows_;
  Turn* turn_ = nullptr;
  std::vector<bool> matched_;  // by the slices so far
  std::string printed_;
  TextOutput::Piece piece_;
  std::uint64_t written_ = 0;
};

// Joins two logs a partition at a time, and returns the rows written. A partition of RIGHT that is too large
// for a thread's share of `memory` is taken in slices, each against all of LEFT's partition.
std::uint64_t join_partitions(Runtime& runtime, std::uint64_t memory, const JoinPlan& plan,
                              const RowLog& left, const RowLog& right, TextOutput& output) {
  // The index and the list of rows take about as much again as the rows.
  const std::uint64_t slice_bytes = std::max<std::uint64_t>(memory / 8 / runtime.pool.size(), 1);
  PerWorker joins(runtime.pool, [&] { return PartitionJoin(plan, left, right, slice_bytes, output); });
  std::atomic<std::uint64_t> written = 0;
  Turnstile order;
  runtime.run_stage("joining", kJoinPartitions, [&](std::size_t partition, unsigned worker) {
    Turn turn(&order, partition);
    written += joins[worker].run(partition, turn);
  });
  return written;
}

// A run of this size holds 32 KiB of each partition, which is enough for an efficient read.
constexpr std::size_t kMaxRunBytes = 8 * kMiB;

class RightSink : public DigestSink {
 public:
  RightSink(const HashScheme& hash, const JoinPlan& plan, RowLog& log)
      : DigestSink(hash), plan_(plan), log_(log) {}

  void consume_digests(const KeyBatch& batch, Digests digests) override {
    for (std::size_t i = 0; i < digests.count; ++i) {
      append_join_row(plan_, Side::right, RowReader::rows_of(batch), batch.rows[i], batch.keys[i],
                      *digests[i], rows_);
    }
    if (rows_.size() > 2 * kMiB) batch.commit_early();
  }
  void prepare_commit() override { log_.prepare(rows_, sorted_); }
  void commit(std::string_view /*heading*/) override { log_.append(sorted_); }

 private:
  const JoinPlan& plan_;
  RowLog& log_;
  std::string rows_;
  SortedRows sorted_;
};

// RIGHT, ready for LEFT to be streamed past it.
struct RightSide {
  RowLog log;
  FilterBits filter;
  std::vector<RowIndex> indexes;  // for each partition; none if the log has spilled
};

void index_right(Runtime& runtime, const JoinPlan& plan, RightSide& right) {
  right.filter.layout = &blocked_layout();
  right.filter.groups.emplace_back().shape =
      shape_for_rate(blocked_layout(), right.log.rows() + 1, kDefaultRate);
  right.filter.allocate_bits();
  right.indexes.resize(right.log.has_spilled() ? 0 : kJoinPartitions);
  ShardedBitset bitset(blocked_layout(), right.filter);
  runtime.pool.for_each(kJoinPartitions, [&](std::size_t step, unsigned /*worker*/) {
    const std::size_t partition = spread_partition(step, kJoinPartitions);
    const Part part = Part::of_partition(partition, kJoinPartitions);
    std::vector<std::uint64_t> digests;
    std::vector<JoinRow*> rows;
    for (RowLog::Reader reader(right.log, partition); !reader.is_at_end();) {
      for_each_join_row(reader.next(), [&](JoinRow& row) {
        digests.push_back(row.digest);
        if (!right.indexes.empty()) rows.push_back(&row);
      });
      if (digests.size() < 16 * kKiB && !reader.is_at_end()) continue;
      bitset.insert(0, {digests.data(), digests.size(), 1}, part.lowest(), part.highest());
      digests.clear();
    }
    if (!right.indexes.empty()) right.indexes[partition] = RowIndex(rows, plan);
  });
}

// Prunes LEFT with the filter. What survives is joined at once, or logged if RIGHT is on disk.
class LeftSink : public DigestSink {
 public:
  LeftSink(const JoinPlan& plan, const RightSide& right, RowLog& log, TextOutput& output, JoinResult& result)
      : DigestSink(*right.filter.hash),
        plan_(plan),
        right_(right),
        log_(log),
        output_(output),
        result_(result) {}

  void consume_digests(const KeyBatch& batch, Digests digests) override {
    const RowBatch& rows = RowReader::rows_of(batch);
    survivors_.resize(digests.count + kHitPadding);
    survivors_.resize(blocked_layout().find(right_.filter, 0, digests, survivors_.data()));
    pruned_ += digests.count - survivors_.size();
    if (!right_.indexes.empty()) {
      for (const std::uint32_t i : survivors_) index_of(*digests[i]).prefetch_slot(*digests[i]);
      for (const std::uint32_t i : survivors_) index_of(*digests[i]).prefetch_row(*digests[i]);
    }
    std::size_t next_row = 0;
    for (const std::uint32_t i : survivors_) {
      const std::size_t row = batch.rows[i];
      emit_unmatched(rows, std::exchange(next_row, row + 1), row);
      if (right_.indexes.empty()) {
        append_join_row(plan_, Side::left, rows, row, batch.keys[i], *digests[i], logged_);
      } else {
        pair(batch, row, index_of(*digests[i]).find(*digests[i], batch.keys[i]));
      }
    }
    emit_unmatched(rows, next_row, rows.rows);
  }

  void prepare_commit() override {
    output_.prepare(printed_, piece_);
    log_.prepare(logged_, sorted_);
  }
  void commit(std::string_view /*heading*/) override {
    output_.write(piece_);
    log_.append(sorted_);
  }
  void finish() override {
    result_.pruned += pruned_;
    result_.written += written_;
  }

 private:
  const RowIndex& index_of(std::uint64_t digest) const { return right_.indexes[digest >> 56]; }

  const JoinRow& reduced(const RowBatch& rows, std::size_t row) {
    current_.clear();
    append_join_row(plan_, Side::left, rows, row, {}, 0, current_);
    return *reinterpret_cast<const JoinRow*>(current_.data());
  }

  void emit(const JoinRow& left, const JoinRow* right) {
    append_result(plan_, left, right, printed_);
    ++written_;
  }

  void emit_unmatched(const RowBatch& rows, std::size_t first, std::size_t end) {
    if (plan_.kind != JoinKind::left && plan_.kind != JoinKind::anti) return;
    for (std::size_t row = first; row < end; ++row) emit(reduced(rows, row), nullptr);
  }

  void pair(const KeyBatch& batch, std::size_t row, JoinRow* partner) {
    if (partner == nullptr) return emit_unmatched(RowReader::rows_of(batch), row, row + 1);
    if (plan_.unique) claim_unique_partner(plan_, *partner);
    if (plan_.kind == JoinKind::anti) return;
    const JoinRow& left = reduced(RowReader::rows_of(batch), row);
    if (plan_.kind == JoinKind::semi) return emit(left, nullptr);
    for (; partner != nullptr; partner = plan_.unique ? nullptr : partner->next) {
      emit(left, partner);
      // Repeated keys can turn one batch into gigabytes.
      if (printed_.size() > kMiB) batch.commit_early();
    }
  }

  const JoinPlan& plan_;
  const RightSide& right_;
  RowLog& log_;
  TextOutput& output_;
  JoinResult& result_;
  std::string printed_;
  TextOutput::Piece piece_;
  std::vector<std::uint32_t> survivors_;
  std::string current_;
  std::string logged_;
  SortedRows sorted_;
  std::uint64_t pruned_ = 0;
  std::uint64_t written_ = 0;
};

}  // namespace

JoinResult join_tables(Runtime& runtime, const JoinPlan& plan, TextOutput& output) {
  JoinResult result;

  FilterBits filter;
  filter.use_hash({}, KeyType::text);
  const HashScheme& hash = *filter.hash;
  // A quarter of the budget stays free for writing runs and joining partitions, should it come to that.
  const std::uint64_t memory =
      std::min({runtime.max_memory, available_memory(), spare_address_space().value_or(UINT64_MAX) / 3});
  const std::size_t run_bytes = std::min<std::uint64_t>(memory / 16, kMaxRunBytes);
  RightSide right{{hash, memory - memory / 4, run_bytes, runtime.temp_dir}, std::move(filter), {}};
  result.right = plan.right->scan(runtime, Order::input,
                                  [&] { return std::make_unique<RightSink>(hash, plan, right.log); });
  right.log.finish();
  index_right(runtime, plan, right);
  output.start_as(plan.preamble);
  RowLog survivors(hash, 0, run_bytes, runtime.temp_dir);
  result.left = plan.left->scan(runtime, Order::input, [&] {
    return std::make_unique<LeftSink>(plan, right, survivors, output, result);
  });
  survivors.finish();
  result.used_disk = right.log.has_spilled();
  if (result.used_disk)
    result.written += join_partitions(runtime, memory, plan, survivors, right.log, output);
  return result;
}

}  // namespace bloomtool
