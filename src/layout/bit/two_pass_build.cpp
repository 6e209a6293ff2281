#include "layout/bit/two_pass_build.h"

#include <algorithm>

#include "layout/bit/direct_insert.h"

namespace bloomtool {
namespace {

std::unique_ptr<KeySource> reopen_alike(Runtime& runtime, const KeySource& source, bool is_repeat) {
  std::unique_ptr<KeySource> again = source.reopen(runtime, is_repeat);
  if (const auto difference = rules_difference(source.rules(), again->rules())) {
    fail(Fault::input, {"the input changed while it was being read, and now differs in {}", *difference},
         "run the command again");
  }
  return again;
}

// More rows than the stated capacity may be few enough keys, which only their digests can tell.
bool needs_store(const ScanCounts& scanned, const BuildTerms& terms) {
  const std::uint64_t capacity = terms.sizing.capacity.value_or(UINT64_MAX);
  return scanned.names.size() > kMaxDirectGroups ||
         std::ranges::any_of(scanned.contents,
                             [&](const Content& content) { return content.rows > capacity; });
}

}  // namespace

RowCounts build_in_two_passes(Runtime& runtime, KeySource& source, const BitLayout& layout,
                              const BuildTerms& terms, FilterBits& filter,
                              const std::function<RowCounts(KeySource&)>& from_store) {
  // Opened at once, so that it sees the same bytes of a file that grows, or is replaced.
  const std::unique_ptr<KeySource> second = reopen_alike(runtime, source, true);
  const auto build_from = [&](KeySource& reopened) {
    RowCounts rows = from_store(reopened);
    source.take_records_of(reopened);
    return rows;
  };
  ScanCounts counted = count_rows(runtime, source, planned_names(terms));
  if (needs_store(counted, terms)) {
    counted = {};
    return build_from(*second);
  }
  const FilterBits blank = filter;
  start_groups(std::move(counted), terms, filter);
  layout.size_filter(sizing_counts(runtime, terms, {}, filter), terms, filter);
  terms.on_sized();
  filter.allocate_bits();
  ScanCounts placed = insert_directly(runtime, *second, layout, filter);
  const auto rows_of = [](const Group& group) { return group.content.rows; };
  if (!std::ranges::equal(filter.groups, placed.contents, {}, rows_of, &Content::rows)) {
    runtime.notify("the input changed while it was being read, and is read once more");
    filter = blank;
    return build_from(*reopen_alike(runtime, source, false));
  }
  for (std::size_t id = 0; id < filter.groups.size(); ++id) filter.groups[id].content = placed.contents[id];
  source.take_records_of(*second);
  return std::move(placed.rows);
}

}  // namespace bloomtool
