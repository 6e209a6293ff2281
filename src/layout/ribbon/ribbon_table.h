#pragma once

#include <cstdint>

#include "layout/layout.h"
#include "layout/ribbon/ribbon_shard.h"
#include "layout/static/shards.h"

namespace bloomtool {

// A view of a table in a Group. The other members assume is_valid().
class RibbonTable {
 public:
  explicit RibbonTable(const Group& group) : shards_(group) {}

  bool is_valid() const;
  // As Layout's.
  std::size_t find(Digests digests, std::uint32_t* hits) const;
  void list_probed_bytes(std::uint64_t digest, ByteRanges& ranges) const;
  // The chance that a digest that is not a key's passes.
  double rate() const;

 private:
  RibbonCells cells() const { return RibbonCells::unpack(shards_.cell_format()); }

  ShardedTable shards_;
};

}  // namespace bloomtool
