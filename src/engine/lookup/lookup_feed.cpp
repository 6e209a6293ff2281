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
  while (stages_.size() > 1 && stages_[1].first_chunk <= chunk) stages_.pop_front();
}

void LookupFeed::replace(std::shared_ptr<Lookup> next) {
  const std::lock_guard lock(mutex_);
  const std::uint64_t number = stages_.back().number + 1;
  if (stages_.back().first_chunk == unseen_chunk_) stages_.pop_back();
  stages_.push_back({std::move(next), number, unseen_chunk_});
}

}  // namespace bloomtool
