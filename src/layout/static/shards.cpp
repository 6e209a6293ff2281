#include "layout/static/shards.h"

#include "base/error.h"

namespace bloomtool {

unsigned shard_shift_for(std::uint64_t keys) {
  constexpr std::uint64_t kMaxShardKeys = 300'000;
  unsigned shift = 0;
  while ((keys >> shift) > kMaxShardKeys) ++shift;
  return shift;
}

void ShardSolver::give_up(std::size_t keys) {
  fail(Fault::limit, {"a static filter's shard of {} could not be solved", counted(keys, "key")},
       {"try another {}", setting::kSeed});
}

bool ShardedTable::lists_its_shards() const {
  return parameters_.size() >= kFixedParameters && parameters_[1] <= 40 &&
         parameters_.size() == kFixedParameters + 2 * shards();
}

bool ShardedTable::is_filled_by(const std::function<std::uint64_t(std::uint64_t)>& shard_bytes) const {
  std::uint64_t end = 0;
  for (std::size_t index = 0; index < shards(); ++index) {
    if (offset(index) != end) return false;
    end += shard_bytes(description(index));
  }
  return end == data_.size();
}

}  // namespace bloomtool
