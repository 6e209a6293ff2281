#include "layout/static/static_layout.h"

#include <bit>
#include <cassert>

#include "base/error.h"
#include "layout/static/static_build.h"

namespace bloomtool {

void StaticLayout::check(const SizingRequest& sizing) const {
  Layout::check(sizing);
  refuse_if(sizing.capacity || sizing.headroom > 0, sizing.capacity ? setting::kCapacity : setting::kHeadroom,
            "a static filter cannot take more keys later");
  if (sizing.by_rate()) cell_format(sizing, 0, 0, 1);  // throws if too wide
}

std::unique_ptr<PartBuilder> StaticLayout::part_builder() const { return static_part_builder(*this); }

void StaticLayout::describe(Group& table, std::span<const SolvedShard> shards,
                            std::uint64_t cell_format) const {
  assert(std::has_single_bit(shards.size()));
  table.parameters = {cell_format, static_cast<std::uint64_t>(std::countr_zero(shards.size()))};
  std::uint64_t offset = 0;
  for (const SolvedShard& solved : shards) {
    table.parameters.insert(table.parameters.end(), {solved.description, offset});
    offset += shard_bytes(solved.description, cell_format);
  }
  table.shape = {8 * offset, probes()};
}

void StaticLayout::fill(Runtime& runtime, const DigestStore& store, const BuildTerms& terms,
                        FilterBits& filter) const {
  build_static(runtime, store, terms.sizing, *this, filter);
}

}  // namespace bloomtool
