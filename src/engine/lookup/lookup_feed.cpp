#include "engine/lookup/lookup_feed.h"

#include <algorithm>

namespace bloomtool {

LookupFeed::Stage LookupFeed::latest() const {
  const std::lock_guard lock(mutex_);
  return stages_.back();
}

LookupFeed::Stage LookupFeed::for_chunk(std::uint64_t chunk) {
  const std::lock_guard lock(mutex_);
  unseen_chunk_ = std::max(unseen_chunk_, chunk + 1);
  return *std::find_if(stages_.rbegin(), stages_.rend() - 1,
                       [&](const Stage& stage) { return stage.first_chunk <= chunk; });
}

void LookupFeed::leave_before(std::uint64_t chunk) {
  const std::lock_guard lock(mutex_);
  left_chunks_ = std::max(left_chunks_, chunk);
  drop_old_stages();
}

void LookupFeed::replace(std::shared_ptr<Lookup> next) {
  const std::lock_guard lock(mutex_);
  const std::uint64_t number = stages_.back().number + 1;
  if (stages_.back().first_chunk == unseen_chunk_) stages_.pop_back();
  stages_.push_back({std::move(next), number, unseen_chunk_});
  drop_old_stages();
}

void LookupFeed::drop_old_stages() {
  while (stages_.size() > 1 && stages_[1].first_chunk <= left_chunks_) stages_.pop_front();
}

}  // namespace bloomtool
