#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/pages.h"
#include "layout/fuse/fuse_table.h"

namespace bloomtool {

struct SolvedShard {
  FuseShard shard;
  std::vector<std::uint8_t> bytes;
};

// Solves one shard after another by peeling, and keeps its scratch memory between them: about 30 bytes a key.
class FuseSolver {
 public:
  static constexpr std::size_t kBytesPerKey = 30;

  // The digests must be distinct. `values` is empty for all zeros. The result does not depend on their order.
  SolvedShard solve(Digests digests, std::span<const std::uint32_t> values, unsigned cell_bits);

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

// Describes solved shards in `group`: its shape and parameters, but not yet its data.
void describe_fuse_table(Group& group, std::span<const SolvedShard> shards, unsigned cell_bits);
// Moves their bytes into the group's data, freeing each shard as it goes.
void fill_fuse_table(const Group& group, std::span<SolvedShard> shards);

}  // namespace bloomtool
