#pragma once

#include "keys/key_source.h"
#include "layout/scalable/layers.h"
#include "runtime/records.h"
#include "runtime/runtime.h"

namespace bloomtool {

// Inserts into the groups of a scalable set with the result of doing so one key at a time, in order.
// Keys in different shards of a layer cannot affect each other, and so threads share out the shards.
class ScalableInserter {
 public:
  ScalableInserter(FilterBits& filter, unsigned threads);

  // A group id beyond the set's groups adds nameless ones.
  void insert(const Records& records);
  // The same for one of the set's groups.
  void insert_run(std::size_t group, Digests digests, bool in_parallel);
  void ensure_groups(std::size_t count);

 private:
  void drop_known_keys(std::span<const Layer> layers, std::vector<std::uint64_t>& digests, bool in_parallel);
  std::uint64_t insert_by_shard(const Layer& layer, Words digests);
  void grow(std::size_t group);

  FilterBits& filter_;
  ThreadPool pool_;  // its own, since the scan's workers wait their turn meanwhile
  std::mutex plans_mutex_;
  std::vector<Layer> plans_;
  RecordSorter sorter_;
};

// Reads the data into a scalable set, new or not.
RowCounts insert_scalable(Runtime& runtime, KeySource& source, FilterBits& filter);

}  // namespace bloomtool
