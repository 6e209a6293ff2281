#include "layout/bit/two_pass_build.h"

#include <algorithm>

#include "layout/bit/direct_insert.h"

namespace bloomtool {
namespace {

std::unique_ptr<KeySource> reopen_alike(Runtime& runtime, const KeySource& source) {
  std::unique_ptr<KeySource> again = source.reopen(runtime);
  if (const auto difference = rules_difference(source.rules(), again->rules())) {
    fail(Fault::input, {"the input changed while it was being read, and now differs in {}", *difference},
         "run the command again");
  }
  return again;
}

// More rows than the stated capacity may be few enough keys, which only their digests can tell.
bool needs_store(const Census& census, const BuildTerms& terms) {
  const std::uint64_t capacity = terms.sizing.capacity.value_or(UINT64_MAX);
  return census.names.size() > kMostDirectGroups ||
         std::ranges::any_of(census.contents,
                             [&](const Content& content) { return content.rows > capacity; });
}

}  // namespace

RowCounts build_in_two_passes(Runtime& runtime, KeySource& source, const BitLayout& layout,
                              const BuildTerms& terms, FilterBits& filter,
                              const std::function<RowCounts(KeySource&)>& from_store) {
  // Opened at once, so that it sees the same bytes of a file that grows, or is replaced.
  const std::unique_ptr<KeySource> second = reopen_alike(runtime, source);
  Census counted = count_rows(runtime, source, planned_names(terms));
  if (needs_store(counted, terms)) {
    counted = {};
    return from_store(*second);
  }
  const FilterBits blank = filter;
  start_groups(std::move(counted), terms, filter);
  layout.size_filter(sizing_counts(runtime, terms, {}, filter), terms, filter);
  terms.on_sized();
  filter.allocate_bits();
  Census placed = insert_directly(runtime, *second, layout, filter);
  const auto rows_of = [](const Group& group) { return group.content.rows; };
  if (!std::ranges::equal(filter.groups, placed.contents, {}, rows_of, &Content::rows)) {
    runtime.notify("the input changed while it was being read, and is read once more");
    filter = blank;
    return from_store(*reopen_alike(runtime, source));
  }
  for (std::size_t id = 0; id < filter.groups.size(); ++id) filter.groups[id].content = placed.contents[id];
  return std::move(placed.rows);
}

}  // namespace bloomtool
