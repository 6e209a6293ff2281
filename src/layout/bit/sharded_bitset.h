#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "layout/bit/bit_layout.h"
#include "runtime/records.h"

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

}  // namespace bloomtool
