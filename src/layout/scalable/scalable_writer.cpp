#include "layout/scalable/scalable_writer.h"

#include <cassert>

namespace bloomtool {

void ScalableWriter::append_groups(std::span<const std::string> names) {
  for (const std::string& name : names) {
    inserter_.ensure_groups(filter_.groups.size() + 1);
    filter_.groups.back().name = name;
  }
}

void ScalableWriter::keep_groups(std::size_t count) { inserter_.keep_groups(count); }

void ScalableWriter::insert(Runtime& /*runtime*/, const Arrivals& arrivals,
                            const OverfillPolicy& /*policy*/) {
  assert(arrivals.records != nullptr);
  const Records& records = *arrivals.records;
  if (arrivals.is_new == nullptr) {
    RecordSorter sorter(records.width, arrivals.groups.size());
    for (const RecordSorter::Run& run : sorter.sort_by_group(records))
      inserter_.insert_run(arrivals.groups[run.key], run.digests, false);
    return;
  }
  for (std::size_t i = 0; i < records.size(); ++i) {
    const std::size_t group = arrivals.groups[records.group_ids[i]];
    arrivals.is_new[i] =
        static_cast<std::uint8_t>(!filter_.layout->holds(filter_, group, records.digests()[i]));
    try_insert(group, records.digests()[i], false);
  }
}

bool ScalableWriter::try_insert(std::size_t group, const std::uint64_t* digest, bool /*force*/) {
  inserter_.insert_run(group, {digest, 1, 1}, false);
  return true;
}

}  // namespace bloomtool
