#include "layout/scalable/inserter.h"

#include <cassert>
#include <utility>

#include "keys/chunk_sink.h"
#include "keys/count_pass.h"

namespace bloomtool {
namespace {

constexpr std::size_t kBatchRecords = 512 * kKiB;
constexpr std::size_t kMinParallelKeys = 16 * kKiB;

}  // namespace

ScalableInserter::ScalableInserter(FilterBits& filter, unsigned threads)
    : filter_(filter), pool_(threads), sorter_(1, kMaxGroups) {
  ensure_groups(filter.groups.size());
}

void ScalableInserter::ensure_groups(std::size_t count) {
  while (filter_.groups.size() < count) {
    filter_.groups.emplace_back().keys = 0;
    grow(filter_.groups.size() - 1);
  }
}

void ScalableInserter::insert(const Records& records) {
  assert(records.width == 1);
  const std::span<const RecordSorter::Run> runs = sorter_.sort_by_group(records);
  for (const RecordSorter::Run& run : runs) ensure_groups(run.key + std::size_t{1});
  const auto is_large = [&](const RecordSorter::Run& run) {
    return pool_.size() > 1 && run.digests.count >= 4 * kMinParallelKeys;
  };
  pool_.for_each(runs.size(), [&](std::size_t index, unsigned /*worker*/) {
    if (!is_large(runs[index])) insert_run(runs[index].key, runs[index].digests, false);
  });
  for (const RecordSorter::Run& run : runs) {
    if (is_large(run)) insert_run(run.key, run.digests, true);
  }
}

// Only the last layer is ever written. `rest` holds, in order, the keys that no earlier layer has.
void ScalableInserter::insert_run(std::size_t index, Digests digests, bool in_parallel) {
  Group& group = filter_.groups[index];
  for (const std::uint64_t digest : digests.all_words()) group.content += {1, digest};
  group.keys = group.keys.value_or(0) + digests.count;
  std::vector<std::uint64_t> rest(digests.words, digests.words + digests.count);
  std::vector<Layer> layers = layers_of(group);
  drop_known_keys(std::span(layers).first(layers.size() - 1), rest, in_parallel);
  while (!rest.empty()) {
    Layer& open = layers.back();
    const std::uint64_t used_before = open.used;
    std::size_t done = 0;
    // No more keys at once than there is room for: then none of them can belong in the next layer.
    while (in_parallel && std::min(open.capacity - open.used, rest.size() - done) >= kMinParallelKeys) {
      const std::size_t step = std::min(open.capacity - open.used, rest.size() - done);
      open.used += insert_by_shard(open, Words(rest).subspan(done, step));
      done += step;
    }
    for (; done < rest.size() && open.used < open.capacity; ++done)
      open.used += static_cast<std::uint64_t>(open.insert_if_new(rest[done]));
    record_use(group, open.used - used_before);
    rest.erase(rest.begin(), rest.begin() + static_cast<std::ptrdiff_t>(done));
    drop_known_keys({&open, 1}, rest, false);
    if (rest.empty()) return;
    grow(index);
    layers = layers_of(group);
  }
}

void ScalableInserter::drop_known_keys(std::span<const Layer> layers, std::vector<std::uint64_t>& digests,
                                       bool in_parallel) {
  if (!in_parallel) return drop_known(layers, digests);
  std::vector<std::vector<std::uint64_t>> slices(divide_up(digests.size(), kMinParallelKeys / 2));
  pool_.for_each(slices.size(), [&](std::size_t slice, unsigned /*worker*/) {
    slices[slice].assign(digests.data() + slice * digests.size() / slices.size(),
                         digests.data() + (slice + 1) * digests.size() / slices.size());
    drop_known(layers, slices[slice]);
  });
  digests.clear();
  for (const std::vector<std::uint64_t>& slice : slices)
    digests.insert(digests.end(), slice.begin(), slice.end());
}

// Each thread takes the keys of its own shards, in order. Returns how many were new.
std::uint64_t ScalableInserter::insert_by_shard(const Layer& layer, Words digests) {
  const ClassicProbes probes = layer.probes();
  const std::uint64_t shards = probes.last_shard + std::uint64_t{1};
  const auto parts = static_cast<unsigned>(std::min<std::uint64_t>(shards, pool_.size()));
  std::atomic<std::uint64_t> added = 0;
  pool_.run(parts, [&](unsigned part) {
    const std::uint64_t first = part * shards / parts;
    const std::uint64_t count = (part + 1) * shards / parts - first;
    RawVector<std::uint64_t> own(digests.size() + 1);
    std::size_t size = 0;
    for (const std::uint64_t digest : digests) {
      own[size] = digest;
      size += static_cast<std::size_t>(probes.shard_of(digest) - first < count);
    }
    std::uint64_t fresh = 0;
    for (std::size_t i = 0; i < size; ++i) fresh += static_cast<std::uint64_t>(layer.insert_if_new(own[i]));
    added += fresh;
  });
  return added;
}

void ScalableInserter::grow(std::size_t index) {
  Group& group = filter_.groups[index];
  const std::size_t number = layers_of(group).size();
  std::unique_lock lock(plans_mutex_);
  while (plans_.size() <= number) {
    plans_.push_back(plan_layer(filter_.new_group_capacity.value_or(kFirstCapacity),
                                filter_.p.value_or(kDefaultRate), plans_.size()));
  }
  const Layer plan = plans_[number];
  lock.unlock();
  append_layer(group, plan);
}

RowCounts insert_scalable(Runtime& runtime, KeySource& source, FilterBits& filter) {
  seed_group_names(source, filter.group_names());
  ScalableInserter inserter(filter, runtime.pool.size());
  Records pending(1);
  RowCounts rows = scan_chunks(runtime, source, *filter.hash, [&](const Records& chunk) {
    pending.append(chunk.digests(), chunk.group_ids);
    if (pending.size() < kBatchRecords) return;
    inserter.insert(pending);
    pending.resize(0);
  });
  inserter.insert(pending);
  std::vector<std::string> found = source.group_names().take_names();
  inserter.ensure_groups(found.size());
  for (std::size_t group_id = 0; group_id < found.size(); ++group_id)
    filter.groups[group_id].name = std::move(found[group_id]);
  return rows;
}

}  // namespace bloomtool
