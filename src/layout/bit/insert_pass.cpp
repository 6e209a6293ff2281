#include "layout/bit/insert_pass.h"

#include <bit>
#include <cassert>
#include <optional>

#include "layout/bit/sharded_bitset.h"

namespace bloomtool {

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
