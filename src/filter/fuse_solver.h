#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "filter/fuse_table.h"

namespace bloomtool {

struct SolvedShard {
  FuseShard shard;
  std::vector<std::uint8_t> bytes;
};

// Solves one shard after another by peeling, and keeps its scratch memory between them: about 27 bytes a key.
class FuseSolver {
 public:
  static constexpr std::size_t kBytesPerKey = 27;

  // The digests must be distinct. `values` is empty for all zeros. The result does not depend on their order.
  SolvedShard solve(Digests digests, std::span<const std::uint32_t> values, unsigned cell_bits);

 private:
  // The xor of all the keys that use a cell: when one is left, it is that key.
  struct Cell {
    std::uint64_t hash = 0;
    std::uint32_t target = 0;
    std::uint32_t users = 0;
  };

  void count_users(const FuseShard& shard, Digests digests, std::span<const std::uint32_t> values);
  std::size_t peel(const FuseShard& shard);
  std::vector<std::uint8_t> assign(const FuseShard& shard, std::size_t keys, unsigned cell_bits);

  std::vector<Cell> cells_;
  std::vector<std::uint32_t> order_;
  std::vector<std::uint32_t> solution_;
};

// Describes solved shards in `group`: its shape and parameters, but not yet its data.
void describe_fuse_table(Group& group, std::span<const SolvedShard> shards, unsigned cell_bits);
// Moves their bytes into the group's data, freeing each shard as it goes.
void fill_fuse_table(const Group& group, std::span<SolvedShard> shards);

}  // namespace bloomtool
