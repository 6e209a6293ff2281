#include "layout/counted_layout.h"

#include <cassert>

namespace bloomtool {

RowCounts CountedLayout::build(Runtime& runtime, KeySource& source, const BuildTerms& terms,
                               FilterBits& filter) const {
  // Every share of a plan has all of its groups.
  std::vector<std::string> planned_names;
  if (terms.planned_rows != nullptr) {
    for (const auto& [name, rows] : *terms.planned_rows) planned_names.push_back(name);
  }
  PageArena arena(runtime.store_memory(needs_scratch(terms)), runtime.temp_dir);
  DigestStore store(arena, filter.hash->width(), DigestStore::partitions_for(runtime.pool.size()));
  Census census = count_pass(runtime, source, *filter.hash, &store, planned_names);
  build_from(runtime, store, census, terms, filter);
  return std::move(census.rows);
}

void CountedLayout::build_from(Runtime& runtime, const DigestStore& store, const Census& census,
                               const BuildTerms& terms, FilterBits& filter) const {
  assert(filter.groups.empty() && store.width() == filter.hash->width());
  filter.groups.resize(census.names.size());
  for (std::size_t id = 0; id < filter.groups.size(); ++id) {
    filter.groups[id].name = census.names[id];
    filter.groups[id].content = census.contents[id];
    filter.groups[id].keys = census.contents[id].rows;
  }
  filter.p = terms.sizing.group_rate(filter.groups.size());
  fill(runtime, store, terms, filter);
}

}  // namespace bloomtool
