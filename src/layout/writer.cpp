#include "layout/writer.h"

#include <cassert>

#include "layout/layout.h"

namespace bloomtool {

void insert_records(const FilterBits& filter, const Arrivals& arrivals,
                    const std::function<void(std::size_t group, Digests digests)>& insert) {
  assert(arrivals.records != nullptr);
  const Records& records = *arrivals.records;
  if (arrivals.is_new == nullptr) {
    RecordSorter sorter(records.width, arrivals.groups.size());
    for (const RecordSorter::Run& run : sorter.sort_by_group(records))
      insert(arrivals.groups[run.key], run.digests);
    return;
  }
  for (std::size_t i = 0; i < records.size(); ++i) {
    const std::size_t group = arrivals.groups[records.group_ids[i]];
    arrivals.is_new[i] =
        static_cast<std::uint8_t>(!filter.layout->holds(filter, group, records.digests()[i]));
    insert(group, records.digests().slice(i, 1));
  }
}

}  // namespace bloomtool
