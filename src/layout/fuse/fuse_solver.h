#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "layout/fuse/fuse_table.h"
#include "os/pages.h"

namespace bloomtool {

// Solves by peeling.
class FuseSolver : public ShardSolver {
 public:
  SolvedShard solve(Digests digests, std::span<const std::uint32_t> values,
                    std::uint64_t cell_format) override;

 private:
  struct Key {
    std::uint64_t hash;
    std::uint32_t target;  // what its cells must xor to
    std::uint32_t own_cell;
  };

  void reserve(std::size_t keys, std::size_t cells);
  bool count_users(const FuseShard& shard, Digests digests, std::span<const std::uint32_t> values);
  std::size_t peel(const FuseShard& shard);
  std::vector<std::uint8_t> assign(const FuseShard& shard, unsigned cell_bits);

  Pages memory_;
  std::span<Key> keys_;
  // While peeling, the number of keys that use a cell and the sum of their indexes: when one is left, that is
  // its index. Four bytes a cell keep a shard within the L2 cache. Afterwards, the solution.
  std::span<std::uint32_t> cells_;
  std::span<std::uint64_t> queue_;
};

}  // namespace bloomtool
