#include "engine/join/disk_join.h"

#include <list>

#include "engine/join/row_index.h"
#include "runtime/turnstile.h"

namespace bloomtool {
namespace {

class PartitionJoin {
 public:
  PartitionJoin(const JoinPlan& plan, const RowLog& left, const RowLog& right, std::size_t partition,
                TextOutput& output, Turn& turn)
      : plan_(plan), left_(left), right_(right), partition_(partition), output_(output), turn_(turn) {}

  std::uint64_t run(std::uint64_t slice_bytes) {
    std::size_t batch = 0;
    do {
      std::list<std::string> loaded;
      std::vector<JoinRow*> rows;
      for (std::uint64_t bytes = 0; batch < right_.batches() && bytes < slice_bytes; ++batch) {
        const std::span<char> piece = right_.read(batch, partition_, loaded.emplace_back());
        for_each_join_row(piece, [&](JoinRow& row) { rows.push_back(&row); });
        bytes += piece.size();
      }
      const RowIndex index(rows, plan_);
      if (plan_.unique) refuse_repeats_from(batch, index);
      pair_with(index, batch == right_.batches());
    } while (batch < right_.batches());
    flush();
    return written_;
  }

 private:
  template <typename Visit>
  void for_each_row(const RowLog& log, std::size_t first_batch, Visit visit) {
    for (std::size_t batch = first_batch; batch < log.batches(); ++batch)
      for_each_join_row(log.read(batch, partition_, scratch_), visit);
  }

  void refuse_repeats_from(std::size_t batch, const RowIndex& index) {
    for_each_row(right_, batch, [&](const JoinRow& row) {
      if (index.find(row.digest, row.key()) != nullptr) refuse_repeated_key(*plan_.right, row.key());
    });
  }

  void pair_with(const RowIndex& index, bool is_last_slice) {
    std::size_t number = 0;
    for_each_row(left_, 0, [&](const JoinRow& row) {
      if (number == matched_.size()) matched_.push_back(false);
      JoinRow* partner = index.find(row.digest, row.key());
      if (partner != nullptr) matched_[number] = true;
      if (partner != nullptr && plan_.unique) claim_unique_partner(plan_, *partner);
      for (; partner != nullptr && (plan_.kind == JoinKind::inner || plan_.kind == JoinKind::left);
           partner = plan_.unique ? nullptr : partner->next) {
        emit(row, partner);
      }
      const bool is_matched = matched_[number++];
      const bool stands_alone =
          plan_.kind == JoinKind::semi ? is_matched : plan_.kind != JoinKind::inner && !is_matched;
      if (is_last_slice && stands_alone) emit(row, nullptr);
    });
  }

  void emit(const JoinRow& left, const JoinRow* right) {
    append_result(plan_, left, right, printed_);
    ++written_;
    if (printed_.size() > 2 * kMiB) flush();
  }

  void flush() {
    output_.prepare(printed_, piece_);
    turn_.take();
    output_.write(piece_);
  }

  const JoinPlan& plan_;
  const RowLog& left_;
  const RowLog& right_;
  std::size_t partition_;
  TextOutput& output_;
  Turn& turn_;
  std::vector<bool> matched_;
  std::string scratch_;
  std::string printed_;
  TextOutput::Piece piece_;
  std::uint64_t written_ = 0;
};

}  // namespace

std::uint64_t join_partitions(Runtime& runtime, const JoinPlan& plan, const RowLog& left, const RowLog& right,
                              TextOutput& output) {
  // The index and the list of rows take about as much again as the rows.
  const std::uint64_t slice_bytes = std::max<std::uint64_t>(runtime.max_memory / 8 / runtime.pool.size(), 1);
  std::atomic<std::uint64_t> written = 0;
  Turnstile order;
  runtime.progress.begin("joining", kJoinPartitions);
  runtime.pool.for_each(kJoinPartitions, [&](std::size_t partition, unsigned /*worker*/) {
    Turn turn(&order, partition);
    written += PartitionJoin(plan, left, right, partition, output, turn).run(slice_bytes);
    ++runtime.progress.done;
  });
  return written;
}

}  // namespace bloomtool
