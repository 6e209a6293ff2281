#include "layout/scalable/scalable_writer.h"

namespace bloomtool {

void ScalableWriter::append_groups(std::span<const std::string> names) {
  for (const std::string& name : names) {
    inserter_.ensure_groups(filter_.groups.size() + 1);
    filter_.groups.back().name = name;
  }
}

void ScalableWriter::keep_groups(std::size_t count) { filter_.groups.resize(count); }

void ScalableWriter::insert(Runtime& /*runtime*/, const Arrivals& arrivals,
                            const OverfillPolicy& /*policy*/) {
  insert_records(filter_, arrivals,
                 [&](std::size_t group, Digests digests) { inserter_.insert_run(group, digests, false); });
}

bool ScalableWriter::try_insert(std::size_t group, const std::uint64_t* digest, bool /*force*/) {
  inserter_.insert_run(group, {digest, 1, 1}, false);
  return true;
}

}  // namespace bloomtool
