#include <array>
#include <numeric>
#include <vector>

#include "engine/dedup/disk_set.h"
#include "engine/dedup/seen_keys.h"
#include "os/pages.h"
#include "rules/values.h"
#include "runtime/digest_store.h"

namespace bloomtool {
namespace {

constexpr std::chrono::milliseconds kPause{20};
constexpr std::chrono::milliseconds kMaxDelay{500};
// Beside its chunk: the key as the set takes it, and a worker's 16-byte entry if all fall in one partition.
constexpr std::size_t kBytesAKey = sizeof(DiskSet::Key) + 16 + 1;
constexpr std::size_t kMinParallelBatch = 4 * kKiB;

// No output depends on the seed, and no one can then craft keys that crowd a page of the index.
SharedScheme randomly_seeded_hash() {
  HashSpec spec;
  spec.seed = draw_seed(UINT64_MAX);
  return make_scheme(spec);
}

// What is left for batches, after the program itself and each thread's buffers.
std::uint64_t budget_for_batches(const Runtime& runtime) {
  const std::uint64_t whole = PageArena::affordable(runtime.max_memory);
  return std::max(whole - std::min<std::uint64_t>(whole, 10 * kMiB + 4 * kMiB * runtime.pool.size()),
                  whole / 8);
}

// The larger a batch, the fewer reads each key takes, so rows wait until they fill the memory budget, or the
// input pauses.
class SeenOnDisk : public SeenKeys {
 public:
  SeenOnDisk(Runtime& runtime, SteppedWork& work, Print print)
      : work_(work),
        print_(std::move(print)),
        hash_(randomly_seeded_hash()),
        budget_(budget_for_batches(runtime)),
        pool_(runtime.pool.size()),
        set_(runtime.temp_dir, pool_.size()) {}

  const HashScheme& hash() const override { return *hash_; }
  bool needs_keys() const override { return true; }

  void take(HeldRows& rows, bool at_once) override {
    if (has_failed_) fail(Fault::system, "an earlier step has failed");
    if (at_once) {
      flush();
      return judge({&rows, 1});
    }
    if (rows.rows() == 0 &&
        (rows.heading.empty() || (waiting_ > 0 && chunks_[waiting_ - 1].heading == rows.heading)))
      return;
    if (waiting_ == chunks_.size()) memory_ += chunks_.emplace_back(1).memory();
    memory_ += rows.memory() - chunks_[waiting_].memory();
    waiting_keys_ += rows.records.size();
    std::swap(rows, chunks_[waiting_++]);
    const auto is_over_budget = [this] {
      return memory_ + std::max<std::uint64_t>(waiting_keys_ * kBytesAKey, keys_.size()) > budget_;
    };
    for (; chunks_.size() > waiting_ && is_over_budget(); chunks_.pop_back())
      memory_ -= chunks_.back().memory();
    if (is_over_budget()) return flush();
    const Clock::time_point now = Clock::now();
    if (waiting_ == 1) first_came_ = now;
    due_ = std::min(now + kPause, first_came_ + kMaxDelay);
    work_.set_timer(due_);
  }

  void flush() override {
    if (has_failed_ || waiting_ == 0) return;
    judge(std::span(chunks_).first(std::exchange(waiting_, 0)));
    waiting_keys_ = memory_ = 0;
    for (HeldRows& chunk : chunks_) {
      chunk.clear();
      memory_ += chunk.memory();
    }
  }

  // It may have waited for a long step, which was no pause.
  void on_timer() override { Clock::now() < due_ ? work_.set_timer(due_) : flush(); }

 private:
  void judge(std::span<HeldRows> batch) {
    const Interruption::Scope uninterrupted(nullptr);
    has_failed_ = true;
    const auto digest_at = [](const Records& records, std::size_t i) {
      return records.words[i] + records.group_ids[i] * kGoldenRatio;
    };
    std::array<std::size_t, DiskSet::kPartitions + 1> starts{};
    for (const HeldRows& chunk : batch) {
      for (std::size_t i = 0; i < chunk.records.size(); ++i)
        ++starts[DiskSet::partition_of(digest_at(chunk.records, i)) + 1];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    const std::size_t count = starts.back();
    keys_.grow_to(count * sizeof(DiskSet::Key));
    auto* const keys = reinterpret_cast<DiskSet::Key*>(keys_.data());
    auto ends = starts;
    for (HeldRows& chunk : batch) {
      std::ranges::fill(chunk.is_new, 0);
      for (std::size_t i = 0; i < chunk.records.size(); ++i) {
        const std::uint64_t digest = digest_at(chunk.records, i);
        const std::string_view key = chunk.key(i);
        keys[ends[DiskSet::partition_of(digest)]++] = {digest, key.data(),
                                                       static_cast<std::uint32_t>(key.size()),
                                                       chunk.records.group_ids[i], &chunk.is_new[i]};
      }
    }
    pool_.for_each(
        DiskSet::kPartitions,
        [&](std::size_t partition, unsigned worker) {
          set_.insert({keys + starts[partition], keys + ends[partition]}, worker);
        },
        count < kMinParallelBatch ? 1 : pool_.size());
    for (HeldRows& chunk : batch) print_(chunk);
    has_failed_ = false;
  }

  SteppedWork& work_;
  Print print_;
  SharedScheme hash_;
  std::uint64_t budget_;
  ThreadPool pool_;  // its own, since the scan's workers wait their turn meanwhile
  DiskSet set_;
  // The first `waiting_` have rows. The others are kept for their memory, which costs a fault a page to get
  // anew.
  std::vector<HeldRows> chunks_;
  std::size_t waiting_ = 0;
  std::uint64_t memory_ = 0;  // of all the chunks
  std::uint64_t waiting_keys_ = 0;
  Pages keys_;
  Clock::time_point first_came_;
  Clock::time_point due_;
  bool has_failed_ = false;
};

}  // namespace

std::unique_ptr<SeenKeys> seen_on_disk(Runtime& runtime, SteppedWork& work, SeenKeys::Print print) {
  return std::make_unique<SeenOnDisk>(runtime, work, std::move(print));
}

}  // namespace bloomtool
