#pragma once

#include "layout/bit/bit_layout.h"
#include "runtime/digest_store.h"
#include "runtime/runtime.h"

namespace bloomtool {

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
