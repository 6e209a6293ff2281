#include "filter/fuse_solver.h"

#include <algorithm>
#include <bit>

#include "base/error.h"

namespace bloomtool {

SolvedShard FuseSolver::solve(Digests digests, std::span<const std::uint32_t> values, unsigned cell_bits) {
  constexpr unsigned kMostAttempts = 100;
  FuseShard shard = FuseShard::sized_for(digests.count);
  if (digests.count == 0) return {};
  for (; shard.attempt < kMostAttempts; ++shard.attempt) {
    // At some sizes the fitted constants leave too little room for any seed, so retries also grow the table.
    if (shard.attempt >= 2) shard.segments += 1 + shard.segments / 200;
    count_users(shard, digests, values);
    if (peel(shard) == digests.count) return {shard, assign(shard, digests.count, cell_bits)};
  }
  fail("a static filter of {} could not be solved in {} attempts; try another --seed",
       counted(digests.count, "key"), kMostAttempts);
}

void FuseSolver::count_users(const FuseShard& shard, Digests digests, std::span<const std::uint32_t> values) {
  cells_.assign(shard.cells(), {});
  Cell* const cells = cells_.data();
  for (std::size_t i = 0; i < digests.count; ++i) {
    const std::uint64_t hash = shard.hash_of(digests[i], digests.width);
    const std::uint32_t target =
        fuse_fingerprint(digests[i], digests.width) ^ (values.empty() ? 0 : values[i]);
    for (const std::uint32_t index : shard.cells_of(hash)) {
      cells[index].hash ^= hash;
      cells[index].target ^= target;
      ++cells[index].users;
    }
  }
}

// Removes keys that have a cell to themselves until none has, and leaves those cells in order_. One array is
// both the queue and the result, since a cell joins the queue at most once.
std::size_t FuseSolver::peel(const FuseShard& shard) {
  order_.resize(cells_.size() + 1);
  Cell* const cells = cells_.data();
  std::uint32_t* const order = order_.data();
  std::size_t queued = 0;
  for (std::uint32_t index = 0; index < cells_.size(); ++index) {
    order[queued] = index;
    queued += static_cast<std::size_t>(cells[index].users == 1);
  }
  std::size_t peeled = 0;
  for (std::size_t next = 0; next < queued; ++next) {
    const std::uint32_t own = order[next];
    const Cell key = cells[own];
    if (key.users == 0) continue;
    order[peeled++] = own;
    for (const std::uint32_t index : shard.cells_of(key.hash)) {
      cells[index].hash ^= key.hash;
      cells[index].target ^= key.target;
      order[queued] = index;
      queued += static_cast<std::size_t>(--cells[index].users == 1);
    }
    cells[own] = {key.hash, key.target, 0};
  }
  return peeled;
}

std::vector<std::uint8_t> FuseSolver::assign(const FuseShard& shard, std::size_t keys, unsigned cell_bits) {
  solution_.assign(cells_.size(), 0);
  for (std::size_t i = keys; i-- > 0;) {
    const Cell& key = cells_[order_[i]];
    std::uint32_t value = key.target;
    for (const std::uint32_t index : shard.cells_of(key.hash)) value ^= solution_[index];
    solution_[order_[i]] = value;
  }
  std::vector<std::uint8_t> bytes(shard.bytes(cell_bits));
  const std::uint64_t mask = (std::uint64_t{1} << cell_bits) - 1;
  std::uint8_t* out = bytes.data();
  std::uint64_t pending = 0;
  unsigned pending_bits = 0;
  for (const std::uint32_t value : solution_) {
    pending |= (value & mask) << pending_bits;
    pending_bits += cell_bits;
    store(out, pending);
    out += pending_bits / 8;
    pending >>= pending_bits & ~7U;
    pending_bits %= 8;
  }
  return bytes;
}

void describe_fuse_table(Group& group, std::span<const SolvedShard> shards, unsigned cell_bits) {
  group.parameters = {cell_bits, static_cast<std::uint64_t>(std::countr_zero(shards.size()))};
  std::uint64_t offset = 0;
  for (const SolvedShard& solved : shards) {
    group.parameters.insert(group.parameters.end(), {solved.shard.packed(), offset});
    offset += solved.shard.bytes(cell_bits);
  }
  group.shape = {8 * offset, kFuseProbes};
}

void fill_fuse_table(const Group& group, std::span<SolvedShard> shards) {
  auto out = group.data.begin();
  for (SolvedShard& solved : shards) {
    out = std::copy(solved.bytes.begin(), solved.bytes.end(), out);
    solved.bytes = std::vector<std::uint8_t>();
  }
}

}  // namespace bloomtool
