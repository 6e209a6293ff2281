#include "layout/writer.h"

#include <algorithm>
#include <cassert>
#include <numeric>

#include "base/utf8.h"
#include "layout/layouts.h"

namespace bloomtool {

void insert_records(const FilterBits& filter, const Arrivals& arrivals,
                    const std::function<void(std::size_t group, Digests digests)>& insert) {
  assert(arrivals.records != nullptr);
  const Records& records = *arrivals.records;
  if (arrivals.is_new == nullptr)
    return insert_runs(arrivals, [&](std::size_t group, Digests run, std::uint8_t*) { insert(group, run); });
  for (std::size_t i = 0; i < records.size(); ++i) {
    const std::size_t group = arrivals.groups[records.group_ids[i]];
    arrivals.is_new[i] =
        static_cast<std::uint8_t>(!filter.layout->holds(filter, group, records.digests()[i]));
    insert(group, records.digests().slice(i, 1));
  }
}

void insert_runs(
    const Arrivals& arrivals,
    const std::function<void(std::size_t group, Digests digests, std::uint8_t* is_new)>& insert) {
  assert(arrivals.records != nullptr);
  const Records& records = *arrivals.records;
  if (arrivals.groups.size() == 1) return insert(arrivals.groups[0], records.digests(), arrivals.is_new);
  RecordSorter sorter(records.width, arrivals.groups.size());
  if (arrivals.is_new == nullptr) {
    for (const RecordSorter::Run& run : sorter.sort_by_group(records))
      insert(arrivals.groups[run.key], run.digests, nullptr);
    return;
  }
  // Each record takes its number along, in the place of its group's id.
  Records numbered = records;
  std::iota(numbered.group_ids.begin(), numbered.group_ids.end(), 0);
  std::vector<std::uint8_t> is_new(records.size());
  for (const RecordSorter::Run& run : sorter.sort_by(numbered, records.group_ids)) {
    insert(arrivals.groups[run.key], run.digests, is_new.data());
    for (std::size_t i = 0; i < run.digests.count; ++i) arrivals.is_new[run.group_ids[i]] = is_new[i];
  }
}

void require_size_for_groups(std::span<const std::string> names, const FilterBits& filter) {
  if (filter.new_group_capacity) return;
  fail(Fault::full,
       {"the input has a new group, {}, and the filter has no size for one",
        excerpt(*std::min_element(names.begin(), names.end()))},
       {"Build it with {}, {}", setting::kCapacity, layout_settings_that(&LayoutTraits::grows)});
}

std::vector<std::size_t> LayoutWriter::remove(const Arrivals& /*arrivals*/, bool /*force*/) {
  fail(Fault::unsupported, "this layout cannot remove keys");
}

}  // namespace bloomtool
