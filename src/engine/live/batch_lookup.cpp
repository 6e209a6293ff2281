#include <algorithm>

#include "engine/live/live_filter.h"
#include "engine/lookup/group_sweep.h"
#include "engine/lookup/lookup.h"
#include "keys/array_hasher.h"

namespace bloomtool {
namespace {

// The sweep may sort a long run of digests by their place in the filter, and so reach memory in order.
// Past this the run itself would leave the L2 cache.
constexpr std::size_t kMaxLookupWords = 64 * kKiB;
constexpr std::size_t kMinLookupKeys = 16 * kKiB;

}  // namespace

// One thread's part in looking an array up.
class LiveFilter::BatchLookup {
 public:
  BatchLookup(LiveFilter& filter, const KeyArray& keys, const std::vector<std::string>& group_names,
              std::uint8_t* answers)
      : filter_(filter),
        keys_(keys),
        group_names_(group_names),
        answers_(answers),
        hasher_(filter.normaliser_, *filter.hash_, filter.path_.get()) {}

  void look_up(std::size_t first, std::size_t count) {
    // A short run stays in the cache, with the bits that the path has asked for.
    const bool is_short = filter_.path_ && !filter_.bits().layout->sorts_lookups();
    const std::size_t run = is_short ? ArrayReader::kBatchKeys : count;
    for (std::size_t done = 0; done < count; done += run)
      ask(hasher_.hash(keys_, first + done, std::min(run, count - done)), answers_ + first + done);
  }

 private:
  void ask(Digests digests, std::uint8_t* answers) {
    const auto held = filter_.hold_bits();
    if (groups_.empty() || !filter_.are_groups_fixed_)
      groups_ = select_groups(filter_.opened_.set, group_names_);
    filter_.verifier_.prepare(filter_.bits(), groups_, digests);
    sweep_.find_first(filter_.bits(), groups_, digests, hits_);
    const std::uint32_t* const rows = hasher_.rows().data();
    for (const Hit& hit : hits_) answers[rows[hit.digest]] = 1;
  }

  LiveFilter& filter_;
  const KeyArray& keys_;
  const std::vector<std::string>& group_names_;
  std::uint8_t* answers_;
  ArrayHasher hasher_;
  std::vector<std::uint32_t> groups_;
  GroupSweep sweep_;
  std::vector<Hit> hits_;
};

std::vector<std::uint8_t> LiveFilter::may_contain_each(Runtime& runtime, const KeyArray& keys,
                                                       const std::vector<std::string>& groups) {
  check_array(keys);
  if (keys.groups)
    fail(Fault::request, "keys that are looked up take no groups",
         {"to ask one group, give {}", setting::kGroup});
  std::size_t asked_groups = 1;
  {
    const auto held = hold_groups();
    const std::size_t selected = select_groups(opened_.set, groups).size();
    if (!bits().groups_share_data()) asked_groups = selected;
  }
  // With many groups a chunk is shorter, so that it neither keeps a writer out nor misses an interruption for
  // long.
  const std::size_t longest = kMaxLookupWords / std::max(hash_->width(), asked_groups / 16);
  const std::size_t chunk =
      std::min(longest, std::max(kMinLookupKeys, divide_up(keys.size, 2 * std::size_t{runtime.pool.size()})));
  std::vector<std::uint8_t> answers(keys.size);
  std::vector<std::unique_ptr<BatchLookup>> workers(runtime.pool.size());
  runtime.pool.for_each(divide_up(keys.size, chunk), [&](std::size_t index, unsigned worker) {
    if (!workers[worker])
      workers[worker] = std::make_unique<BatchLookup>(*this, keys, groups, answers.data());
    workers[worker]->look_up(index * chunk, std::min(chunk, keys.size - index * chunk));
  });
  return answers;
}

}  // namespace bloomtool
