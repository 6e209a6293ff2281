#include "layout/bit/sharded_bitset.h"

#include <array>
#include <bit>
#include <cassert>
#include <thread>

#include "simd/shared_words.h"

namespace bloomtool {
namespace {

constexpr unsigned kShardByteShift = 16;

[[maybe_unused]] bool lie_within(Digests digests, std::uint64_t lowest, std::uint64_t highest) {
  for (std::size_t i = 0; i < digests.count; ++i) {
    if (*digests[i] < lowest || *digests[i] > highest) return false;
  }
  return true;
}

// Where each group's flags start. The last entry is their number.
std::vector<std::size_t> first_shards(const FilterBits& filter) {
  std::vector<std::size_t> first{0};
  for (const Group& group : filter.groups)
    first.push_back(first.back() + (group.data.size() >> kShardByteShift) + 1);
  return first;
}

}  // namespace

// Holds the shards of a stretch of a group's bytes. Everyone claims in rising order, so no one deadlocks.
class ShardedBitset::Claim {
 public:
  Claim(ShardedBitset& bitset, std::size_t group, std::uint64_t first_byte, std::uint64_t end_byte)
      : shards_(std::span(bitset.claimed_)
                    .subspan(bitset.first_shard_[group])
                    .first(((end_byte - 1) >> kShardByteShift) + 1)
                    .subspan(first_byte >> kShardByteShift)) {
    for (std::atomic<bool>& shard : shards_) {
      while (shard.exchange(true, std::memory_order_acquire)) std::this_thread::yield();
    }
  }
  Claim(const Claim&) = delete;
  Claim& operator=(const Claim&) = delete;
  ~Claim() {
    for (std::atomic<bool>& shard : shards_) shard.store(false, std::memory_order_release);
  }

 private:
  std::span<std::atomic<bool>> shards_;
};

ShardedBitset::ShardedBitset(const BitLayout& layout, const FilterBits& filter)
    : filter_(filter), layout_(layout), first_shard_(first_shards(filter)), claimed_(first_shard_.back()) {}

void ShardedBitset::insert(std::size_t group, Digests digests, std::uint64_t lowest, std::uint64_t highest,
                           Scratch& scratch) {
  // A digest outside the range would be written without a claim, and its bits could be lost.
  assert(lie_within(digests, lowest, highest));
  const Group& own = filter_.groups[group];
  if (filter_.hash->places_probes() && (own.data.size() >> kShardByteShift) > 0)
    return insert_scattered(group, digests, scratch);
  const std::span<std::uint8_t> region = layout_.region(own, lowest, highest);
  const auto start = static_cast<std::uint64_t>(region.data() - own.data.data());
  assert(!region.empty() && start < own.data.size() && region.size() <= own.data.size() - start);
  const Claim claim(*this, group, start, start + region.size());
  layout_.insert(filter_, group, digests);
}

// Probes that may fall anywhere are sorted into stretches of the filter, and each stretch is claimed in turn.
void ShardedBitset::insert_scattered(std::size_t group, Digests digests, Scratch& scratch) {
  constexpr unsigned kStretchesShift = 7;
  constexpr std::size_t kMaxPositions = 32 * kKiB;
  const Group& own = filter_.groups[group];
  const unsigned shift =
      std::max(kShardByteShift + 3, static_cast<unsigned>(std::bit_width(own.shape.bits >> kStretchesShift)));
  const std::size_t step = kMaxPositions / own.shape.num_hashes;
  for (std::size_t start = 0; start < digests.count; start += step) {
    const Digests batch = digests.slice(start, std::min(step, digests.count - start));
    scratch.positions.resize(batch.count * own.shape.num_hashes);
    scratch.sorted.resize(scratch.positions.size());
    filter_.hash->positions(batch, own.probing(), scratch.positions.data());
    std::array<std::uint32_t, (1U << kStretchesShift) + 1> bounds{};
    for (const std::uint64_t position : scratch.positions) ++bounds[position >> shift];
    for (std::size_t i = 1; i < bounds.size(); ++i) bounds[i] += bounds[i - 1];
    for (const std::uint64_t position : scratch.positions)
      scratch.sorted[--bounds[position >> shift]] = position;
    // Threads start at different stretches, so as not to queue behind each other.
    const std::size_t first = scratch.positions[0] >> shift;
    std::uint64_t* const words = own.words().data();
    for (std::size_t i = 0; i + 1 < bounds.size(); ++i) {
      const std::size_t stretch = (first + i) % (bounds.size() - 1);
      if (bounds[stretch] == bounds[stretch + 1]) continue;
      const Claim claim(*this, group, stretch << (shift - 3),
                        std::min((stretch + 1) << (shift - 3), own.data.size()));
      for (std::size_t at = bounds[stretch]; at < bounds[stretch + 1]; ++at)
        set_bit(words, scratch.sorted[at]);
    }
  }
}

DigestRange range_of_partition(std::size_t partition, std::size_t partitions) {
  assert(std::has_single_bit(partitions) && partition < partitions);
  const std::uint64_t span = UINT64_MAX / partitions;
  return {partition * (span + 1), partition * (span + 1) + span};
}

std::size_t spread_partition(std::size_t step, std::size_t partitions) {
  std::size_t reversed = 0;
  for (std::size_t bit = 1; bit < partitions; bit *= 2)
    reversed = 2 * reversed + static_cast<std::size_t>((step & bit) != 0);
  return reversed;
}

void insert_pass(Runtime& runtime, const DigestStore& store, const BitLayout& layout,
                 const FilterBits& filter) {
  struct Worker {
    Records records;
    RecordSorter sorter;
    ShardedBitset::Scratch scratch;
  };
  const std::size_t batch_records = 16 * kKiB / store.width();
  ShardedBitset bitset(layout, filter);
  std::vector<std::unique_ptr<Worker>> workers(runtime.pool.size());
  runtime.progress.begin("building", store.partitions());
  runtime.pool.for_each(store.partitions(), [&](std::size_t step, unsigned index) {
    std::unique_ptr<Worker>& worker = workers[index];
    if (!worker)
      worker =
          std::make_unique<Worker>(Worker{Records(store.width()), {store.width(), filter.groups.size()}, {}});
    const std::size_t partition = spread_partition(step, store.partitions());
    const DigestRange range = range_of_partition(partition, store.partitions());
    for (DigestStore::Reader reader(store, partition); reader.read(worker->records, batch_records);
         worker->records.resize(0)) {
      for (const RecordSorter::Run& run : worker->sorter.sort_by_group(worker->records)) {
        bitset.insert(run.key, run.digests, range.lowest, range.highest, worker->scratch);
      }
    }
    ++runtime.progress.done;
  });
}

}  // namespace bloomtool
