#include "engine/join/join.h"

#include <algorithm>
#include <utility>

#include "engine/join/disk_join.h"
#include "engine/join/row_index.h"
#include "engine/output/printing_sink.h"
#include "filter/sizing.h"
#include "layout/bit/bit_layout.h"
#include "layout/bit/sharded_bitset.h"
#include "os/platform.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

// Each partition then has 32 KiB of it, which is worth a read.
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
    const DigestRange range = range_of_partition(partition, kJoinPartitions);
    ShardedBitset::Scratch unused;
    std::vector<std::uint64_t> digests;
    std::vector<JoinRow*> rows;
    for (RowLog::Reader reader(right.log, partition); !reader.is_at_end();) {
      for_each_join_row(reader.next(), [&](JoinRow& row) {
        digests.push_back(row.digest);
        if (!right.indexes.empty()) rows.push_back(&row);
      });
      if (digests.size() < 16 * kKiB && !reader.is_at_end()) continue;
      bitset.insert(0, {digests.data(), digests.size(), 1}, range.lowest, range.highest, unused);
      digests.clear();
    }
    if (!right.indexes.empty()) right.indexes[partition] = RowIndex(rows, plan);
  });
}

// Prunes LEFT with the filter. What survives is joined at once, or logged if RIGHT is on disk.
class LeftSink : public PrintingSink {
 public:
  LeftSink(const JoinPlan& plan, const RightSide& right, RowLog& log, TextOutput& output, JoinResult& result)
      : PrintingSink(*right.filter.hash, output), plan_(plan), right_(right), log_(log), result_(result) {}

  void consume_digests(const KeyBatch& batch, Digests digests) override {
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
      emit_unmatched(RowReader::rows_of(batch), std::exchange(next_row, row + 1), row);
      if (right_.indexes.empty()) {
        append_join_row(plan_, Side::left, RowReader::rows_of(batch), row, batch.keys[i], *digests[i],
                        logged_);
      } else {
        pair(batch, row, index_of(*digests[i]).find(*digests[i], batch.keys[i]));
      }
    }
    emit_unmatched(RowReader::rows_of(batch), next_row, RowReader::rows_of(batch).rows);
  }

  void prepare_commit() override {
    PrintingSink::prepare_commit();
    log_.prepare(logged_, sorted_);
  }
  void commit(std::string_view heading) override {
    PrintingSink::commit(heading);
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
      if (is_full()) batch.commit_early();
    }
  }

  const JoinPlan& plan_;
  const RightSide& right_;
  RowLog& log_;
  JoinResult& result_;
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
  (result.both = result.left) += result.right;
  result.used_disk = right.log.has_spilled();
  if (result.used_disk)
    result.written += join_partitions(runtime, memory, plan, survivors, right.log, output);
  return result;
}

}  // namespace bloomtool
