#include "layout/stream_inserter.h"

#include <numeric>
#include <utility>

#include "keys/count_pass.h"
#include "layout/layout.h"

namespace bloomtool {

StreamInserter::StreamInserter(Runtime& runtime, KeySource& source, FilterBits& filter, Named named)
    : runtime_(runtime),
      source_(source),
      filter_(filter),
      named_(named),
      writer_(filter.layout->writer(filter)) {
  seed_group_names(source, filter.group_names());
  if (!source.is_grouped()) ensure_groups(1);
}

void StreamInserter::ensure_groups(std::size_t count) {
  const std::size_t known = filter_.groups.size();
  if (count <= known) return;
  writer_->append_groups(named_ == Named::at_once ? source_.group_names().names(known, count - known)
                                                  : std::vector<std::string>(count - known));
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

void StreamInserter::finish() {
  ensure_groups(source_.group_names().size());
  if (named_ == Named::at_once) return;
  std::vector<std::string> names = source_.group_names().take_names();
  for (std::size_t id = 0; id < names.size(); ++id) filter_.groups[id].name = std::move(names[id]);
}

}  // namespace bloomtool
