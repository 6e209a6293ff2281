#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "layout/bit/bit_layout.h"
#include "runtime/digest_store.h"
#include "runtime/records.h"
#include "runtime/runtime.h"

namespace bloomtool {

// Lets threads insert into the same filters. A locked instruction for every bit would cost ten times a plain
// store, so a thread claims 64 KiB shards atomically and fills them in bulk.
class ShardedBitset {
 public:
  // REQUIRES: the filter's bits are allocated.
  ShardedBitset(const BitLayout& layout, const FilterBits& filter);

  // What a thread keeps between calls.
  struct Scratch {
    RawVector<std::uint64_t> positions;
    RawVector<std::uint64_t> sorted;
  };

  // The first words of all the digests lie from `lowest` to `highest`. The narrower that is, the less is
  // claimed.
  void insert(std::size_t group, Digests digests, std::uint64_t lowest, std::uint64_t highest,
              Scratch& scratch);

 private:
  class Claim;

  void insert_scattered(std::size_t group, Digests digests, Scratch& scratch);

  const FilterBits& filter_;
  const BitLayout& layout_;
  std::vector<std::size_t> first_shard_;
  std::vector<std::atomic<bool>> claimed_;
};

// The stretch of first words that a partition of a power of two covers.
struct DigestRange {
  std::uint64_t lowest;
  std::uint64_t highest;
};
DigestRange range_of_partition(std::size_t partition, std::size_t partitions);
// An order in which partitions that are worked on at the same time lie far apart.
std::size_t spread_partition(std::size_t step, std::size_t partitions);

// Sets the bits of every stored digest. A record's group id is the index of its group.
void insert_pass(Runtime& runtime, const DigestStore& store, const BitLayout& layout,
                 const FilterBits& filter);

}  // namespace bloomtool
