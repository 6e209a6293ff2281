#include "layout/stream_inserter.h"

#include <numeric>

#include "keys/count_pass.h"
#include "layout/layout.h"

namespace bloomtool {

StreamInserter::StreamInserter(Runtime& runtime, KeySource& source, FilterBits& filter)
    : runtime_(runtime), source_(source), filter_(filter), writer_(filter.layout->writer(filter)) {
  seed_group_names(source, filter.group_names());
  if (!source.is_grouped()) ensure_groups(1);
}

void StreamInserter::ensure_groups(std::size_t count) {
  const std::size_t known = filter_.groups.size();
  if (count <= known) return;
  const std::vector<std::string> names = source_.group_names().names();
  writer_->append_groups(std::span(names).subspan(known, count - known));
}

void StreamInserter::insert(const Records& records, const OverfillPolicy& policy, std::uint8_t* is_new) {
  if (records.size() == 0) return;
  contents_.clear();
  tally(records.digests(), records.group_ids, contents_);
  while (contents_.back().rows == 0) contents_.pop_back();
  ensure_groups(contents_.size());
  indexes_.resize(contents_.size());
  std::iota(indexes_.begin(), indexes_.end(), 0);
  writer_->insert(runtime_,
                  {.records = &records, .contents = contents_, .groups = indexes_, .is_new = is_new}, policy);
}

void StreamInserter::finish() { ensure_groups(source_.group_names().names().size()); }

}  // namespace bloomtool
