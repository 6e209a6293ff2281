#include "layout/bit/direct_insert.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <numeric>

#include "keys/digest_sink.h"
#include "layout/bit/sharded_bitset.h"
#include "os/pages.h"
#include "os/platform.h"
#include "runtime/page_arena.h"
#include "simd/one_digest.h"

namespace bloomtool {
namespace {

// The filter, cut into stretches that stay in a core's cache. A digest belongs to the one that lies as far
// through its group's bytes as the digest does through all digests.
struct Stretches {
  struct OfGroup {
    std::uint64_t bytes;
    std::uint64_t first;
  };

  Stretches(const Runtime& runtime, const FilterBits& filter) {
    constexpr std::uint64_t kFewEnough = 1024;  // for the line that each is filling to stay in the cache
    const std::uint64_t bytes = filter.data_bytes();
    shift = std::max(16U, static_cast<unsigned>(std::bit_width(bytes / kFewEnough)));
    for (const Group& group : filter.groups) {
      groups.push_back({group.data.size(), group_of.size()});
      group_of.insert(group_of.end(), ((group.data.size() - 1) >> shift) + 1,
                      static_cast<std::uint32_t>(groups.size() - 1));
    }
    // The filter's own pages are still untouched, and so count as available.
    const std::uint64_t budget = std::min(PageArena::affordable(runtime.max_memory),
                                          (std::max(available_memory(), bytes) - bytes) / 2);
    // Half the filter is four digests for each cache line, so a line is fetched once for dozens of probes.
    const std::uint64_t all_threads = std::min(budget, std::max<std::uint64_t>(bytes, 32 * kMiB));
    const std::uint64_t own =
        std::max<std::uint64_t>(std::min(bytes / 2, all_threads / runtime.pool.size()), 256 * kKiB);
    // An odd number of lines, or the stretches would fight over the same cache sets.
    room = (own / kCacheLine / std::max<std::size_t>(group_of.size(), 1) | 1) * (kCacheLine / 8);
  }

  unsigned shift;
  std::size_t room;  // for each stretch's digests, in each thread
  std::vector<OfGroup> groups;
  std::vector<std::uint32_t> group_of;
};

struct SharedInsert {
  const FilterBits& filter;
  Stretches stretches;
  ShardedBitset bitset;
  std::vector<Content> contents{};
  std::atomic<bool> is_ending = false;
};

// Gathers each stretch's digests, and inserts them together.
class DirectSink : public DigestSink {
 public:
  explicit DirectSink(SharedInsert& shared)
      : DigestSink(*shared.filter.hash),
        shared_(shared),
        stretches_(shared.stretches),
        memory_(Pages::dense(8 * stretches_.room * stretches_.group_of.size())),
        waiting_(stretches_.group_of.size()),
        contents_(shared.filter.groups.size()) {}

  void consume_digests(const KeyBatch& batch, Digests digests) override {
    const Stretches::OfGroup* const groups = stretches_.groups.data();
    const std::size_t group_count = stretches_.groups.size();
    const std::size_t room = stretches_.room;
    const unsigned shift = stretches_.shift;
    std::uint64_t* const gathered = gathered_in(0);
    std::uint32_t* const waiting = waiting_.data();
    for (std::size_t i = 0; i < digests.count; ++i) {
      const std::uint64_t digest = digests.words[i];
      const std::uint32_t group = batch.groups[i];
      if (group >= group_count) [[unlikely]] {
        tally(digests.slice(i, 1), batch.groups.subspan(i, 1), contents_);
        continue;
      }
      const std::size_t stretch = groups[group].first + (multiply_high(digest, groups[group].bytes) >> shift);
      const std::size_t place = waiting[stretch]++;
      gathered[stretch * room + place] = digest;
      if (place + 1 == room) [[unlikely]]
        insert(stretch);
    }
  }

  void wind_up() override {
    // From different ends, so that two threads do not queue for each stretch in turn.
    const bool is_reversed = shared_.is_ending.exchange(true);
    for (std::size_t i = 0; i < waiting_.size(); ++i) insert(is_reversed ? waiting_.size() - 1 - i : i);
  }

  void finish() override { add_contents(contents_, shared_.contents); }

 private:
  std::uint64_t* gathered_in(std::size_t stretch) const {
    return reinterpret_cast<std::uint64_t*>(memory_.data()) + stretch * stretches_.room;
  }

  void insert(std::size_t stretch) {
    const Digests digests{gathered_in(stretch), std::exchange(waiting_[stretch], 0), 1};
    if (digests.count == 0) return;
    const std::uint32_t group = stretches_.group_of[stretch];
    const auto [bytes, first] = stretches_.groups[group];
    const std::uint64_t start = (stretch - first) << stretches_.shift;
    const std::uint64_t end = std::min(bytes, start + (std::uint64_t{1} << stretches_.shift));
    if (end - start <= 4 * kCacheLine * digests.count) {
      const std::uint64_t* const words = shared_.filter.groups[group].words().data();
      for (std::uint64_t at = start; at < end; at += kCacheLine) prefetch(words + at / 8);
    }
    const auto digest_at = [&, size = bytes](std::uint64_t byte) {
      return byte == size ? UINT64_MAX : static_cast<std::uint64_t>((Uint128{byte} << 64) / size);
    };
    contents_[group] += content_of(digests);
    shared_.bitset.insert(group, digests, digest_at(start), digest_at(end), scratch_);
  }

  SharedInsert& shared_;
  const Stretches& stretches_;
  Pages memory_;
  std::vector<std::uint32_t> waiting_;
  std::vector<Content> contents_;  // of what has been inserted, so that a key left waiting would be missed
  ShardedBitset::Scratch scratch_;
};

}  // namespace

ScanCounts insert_directly(Runtime& runtime, KeySource& source, const BitLayout& layout,
                           const FilterBits& filter) {
  assert(filter.hash->width() == 1);
  SharedInsert shared{filter, {runtime, filter}, {layout, filter}};
  for (const Group& group : filter.groups) source.group_names().borrow(group.name);
  RowCounts rows = source.scan(runtime, Order::any, [&] { return std::make_unique<DirectSink>(shared); });
  return count_groups(source, std::move(shared.contents), std::move(rows));
}

}  // namespace bloomtool
