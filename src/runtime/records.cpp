#include "runtime/records.h"

#include <algorithm>
#include <cassert>

namespace bloomtool {

std::span<const RecordSorter::Run> RecordSorter::sort(const Records& records, GroupIds keys, bool with_ids) {
  assert(keys.size() == records.size() && records.width == sorted_.width);
  assert(std::all_of(keys.begin(), keys.end(), [&](std::uint32_t key) { return key < cursors_.size(); }));
  runs_.clear();
  if (cursors_.size() == 1 && !keys.empty()) runs_.push_back({0, records.digests(), records.group_ids});
  if (cursors_.size() == 1) return runs_;
  // A counting sort. Every cursor is 0 between calls, so only those that are used need touching.
  std::uint32_t* const cursors = cursors_.data();
  for (const std::uint32_t key : keys) {
    if (cursors[key]++ == 0) runs_.push_back({key, {}, {}});
  }
  sorted_.resize(records.size());
  std::uint32_t start = 0;
  for (Run& run : runs_) {
    const std::uint32_t count = std::exchange(cursors[run.key], start);
    run.digests = sorted_.digests().slice(start, count);
    if (with_ids) run.group_ids = GroupIds(sorted_.group_ids).subspan(start, count);
    start += count;
  }
  const std::size_t width = records.width;
  const std::uint64_t* const from = records.words.data();
  std::uint64_t* const to = sorted_.words.data();
  if (width == 1 && !with_ids) {
    for (std::size_t i = 0; i < keys.size(); ++i) to[cursors[keys[i]]++] = from[i];
  } else {
    for (std::size_t i = 0; i < keys.size(); ++i) {
      const std::size_t place = cursors[keys[i]]++;
      copy_digest(from + i * width, width, to + place * width);
      sorted_.group_ids[place] = records.group_ids[i];
    }
  }
  for (const Run& run : runs_) cursors[run.key] = 0;
  return runs_;
}

}  // namespace bloomtool
