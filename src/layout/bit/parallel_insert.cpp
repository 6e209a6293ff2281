// Sets a bit layout's bits from many threads: from a store of digests, or as a source is scanned. A build
// that counts the rows in one scan and sets their bits in another needs little memory but the filter's.

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cassert>
#include <thread>

#include "keys/key_source.h"
#include "layout/bit/bit_layout.h"
#include "os/pages.h"
#include "os/platform.h"
#include "runtime/digest_store.h"
#include "simd/shared_words.h"

namespace bloomtool {
namespace {

constexpr unsigned kShardByteShift = 16;

[[maybe_unused]] bool lie_within(Digests digests, std::uint64_t lowest, std::uint64_t highest) {
  for (std::size_t i = 0; i < digests.count; ++i) {
    if (*digests[i] < lowest || *digests[i] > highest) return false;
  }
  return true;
}

// Where each group's flags start. The last entry is their number.
std::vector<std::size_t> first_shards(const FilterBits& filter) {
  std::vector<std::size_t> first{0};
  for (const Group& group : filter.groups)
    first.push_back(first.back() + (group.data.size() >> kShardByteShift) + 1);
  return first;
}

// Each thread keeps some digests for every group, so many groups would take more than a store of them all.
inline constexpr std::size_t kMaxDirectGroups = 4096;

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
    capacity = (own / kCacheLine / std::max<std::size_t>(group_of.size(), 1) | 1) * (kCacheLine / 8);
  }

  unsigned shift;
  std::size_t capacity;  // of each thread's buffer for a stretch's digests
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
        memory_(Pages::buffer(8 * stretches_.capacity * stretches_.group_of.size())),
        waiting_(stretches_.group_of.size()),
        contents_(shared.filter.groups.size()) {}

  void consume_digests(const KeyBatch& batch, Digests digests) override {
    const Stretches::OfGroup* const groups = stretches_.groups.data();
    const std::size_t group_count = stretches_.groups.size();
    const std::size_t capacity = stretches_.capacity;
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
      gathered[stretch * capacity + place] = digest;
      if (place + 1 == capacity) [[unlikely]]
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
    return reinterpret_cast<std::uint64_t*>(memory_.data()) + stretch * stretches_.capacity;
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
    shared_.bitset.insert(group, digests, digest_at(start), digest_at(end));
  }

  SharedInsert& shared_;
  const Stretches& stretches_;
  Pages memory_;
  std::vector<std::uint32_t> waiting_;
  std::vector<Content> contents_;  // of what has been inserted, so that a key left waiting would be missed
};

std::unique_ptr<KeySource> reopen_alike(Runtime& runtime, const KeySource& source) {
  std::unique_ptr<KeySource> again = source.reopen(runtime);
  if (const auto difference = rules_difference(source.rules(), again->rules())) {
    fail(Fault::input, {"the input changed while it was being read, and now differs in {}", *difference},
         "run the command again");
  }
  return again;
}

// More rows than the stated capacity may be few enough keys, which only their digests can tell.
bool needs_store(const ScanCounts& scanned, const BuildTerms& terms) {
  const std::uint64_t capacity = terms.sizing.capacity.value_or(UINT64_MAX);
  return scanned.names.size() > kMaxDirectGroups ||
         std::ranges::any_of(scanned.contents,
                             [&](const Content& content) { return content.rows > capacity; });
}

}  // namespace

// Holds the shards of a stretch of a group's bytes. Everyone claims in rising order, so no one deadlocks.
class ShardedBitset::Claim {
 public:
  Claim(ShardedBitset& bitset, std::size_t group, std::uint64_t first_byte, std::uint64_t end_byte)
      : shards_(std::span(bitset.claimed_)
                    .subspan(bitset.first_shard_[group])
                    .first(((end_byte - 1) >> kShardByteShift) + 1)
                    .subspan(first_byte >> kShardByteShift)) {
    for (std::atomic<bool>& shard : shards_) {
      while (shard.exchange(true, std::memory_order_acquire)) std::this_thread::yield();
    }
  }
  Claim(const Claim&) = delete;
  Claim& operator=(const Claim&) = delete;
  ~Claim() {
    for (std::atomic<bool>& shard : shards_) shard.store(false, std::memory_order_release);
  }

 private:
  std::span<std::atomic<bool>> shards_;
};

ShardedBitset::ShardedBitset(const BitLayout& layout, const FilterBits& filter)
    : filter_(filter), layout_(layout), first_shard_(first_shards(filter)), claimed_(first_shard_.back()) {}

void ShardedBitset::insert(std::size_t group, Digests digests, std::uint64_t lowest, std::uint64_t highest) {
  // A digest outside the range would be written without a claim, and its bits could be lost.
  assert(lie_within(digests, lowest, highest));
  const Group& own = filter_.groups[group];
  if (filter_.hash->places_probes() && (own.data.size() >> kShardByteShift) > 0)
    return insert_scattered(group, digests);
  const std::span<std::uint8_t> region = layout_.region(own, lowest, highest);
  const auto start = static_cast<std::uint64_t>(region.data() - own.data.data());
  assert(!region.empty() && start < own.data.size() && region.size() <= own.data.size() - start);
  const Claim claim(*this, group, start, start + region.size());
  layout_.insert(filter_, group, digests);
}

// Probes that may fall anywhere are sorted into stretches of the filter, and each stretch is claimed in turn.
void ShardedBitset::insert_scattered(std::size_t group, Digests digests) {
  constexpr unsigned kStretchesShift = 7;
  constexpr std::size_t kMaxPositions = 32 * kKiB;
  const Group& own = filter_.groups[group];
  const unsigned shift =
      std::max(kShardByteShift + 3, static_cast<unsigned>(std::bit_width(own.shape.bits >> kStretchesShift)));
  const std::size_t step = kMaxPositions / own.shape.num_hashes;
  thread_local RawVector<std::uint64_t> scratch(2 * kMaxPositions);
  std::uint64_t* const sorted = scratch.data() + kMaxPositions;
  for (std::size_t start = 0; start < digests.count; start += step) {
    const Digests batch = digests.slice(start, std::min(step, digests.count - start));
    const std::span positions(scratch.data(), batch.count * own.shape.num_hashes);
    filter_.hash->positions(batch, own.probing(), positions.data());
    std::array<std::uint32_t, (1U << kStretchesShift) + 1> bounds{};
    for (const std::uint64_t position : positions) ++bounds[position >> shift];
    for (std::size_t i = 1; i < bounds.size(); ++i) bounds[i] += bounds[i - 1];
    for (const std::uint64_t position : positions) sorted[--bounds[position >> shift]] = position;
    // Threads start at different stretches, so as not to queue behind each other.
    const std::size_t first = positions[0] >> shift;
    std::uint64_t* const words = own.words().data();
    for (std::size_t i = 0; i + 1 < bounds.size(); ++i) {
      const std::size_t stretch = (first + i) % (bounds.size() - 1);
      if (bounds[stretch] == bounds[stretch + 1]) continue;
      const Claim claim(*this, group, stretch << (shift - 3),
                        std::min((stretch + 1) << (shift - 3), own.data.size()));
      for (std::size_t at = bounds[stretch]; at < bounds[stretch + 1]; ++at) set_bit(words, sorted[at]);
    }
  }
}

void BitLayout::insert_stored(Runtime& runtime, const DigestStore& store, const FilterBits& filter) const {
  const std::size_t batch_records = 16 * kKiB / store.width();
  ShardedBitset bitset(*this, filter);
  PerWorker workers(runtime.pool, [&] {
    return std::pair(Records(store.width()), RecordSorter(store.width(), filter.groups.size()));
  });
  runtime.run_stage("building", store.partitions(), [&](std::size_t step, unsigned worker) {
    auto& [records, sorter] = workers[worker];
    const std::size_t partition = spread_partition(step, store.partitions());
    const Part part = Part::of_partition(partition, store.partitions());
    for (DigestStore::Reader reader(store, partition); reader.read(records, batch_records);
         records.resize(0)) {
      for (const RecordSorter::Run& run : sorter.sort_by_group(records))
        bitset.insert(run.key, run.digests, part.lowest(), part.highest());
    }
  });
}

// The store of digests is still used where the counts show that two passes will not do, or where the second
// scan does not bear them out.
RowCounts BitLayout::build(Runtime& runtime, KeySource& source, const BuildTerms& terms,
                           FilterBits& filter) const {
  if (terms.distinct || filter.hash->places_probes() || !source.is_worth_reading_twice())
    return CountedLayout::build(runtime, source, terms, filter);
  // Opened at once, so that it sees the same bytes of a file that grows, or is replaced.
  const std::unique_ptr<KeySource> second = reopen_alike(runtime, source);
  const auto build_by_store = [&](KeySource& reopened) {
    RowCounts rows = CountedLayout::build(runtime, reopened, terms, filter);
    source.take_records_of(reopened);
    return rows;
  };
  ScanCounts counted = count_rows(runtime, source, planned_names(terms));
  if (needs_store(counted, terms)) {
    counted = {};
    return build_by_store(*second);
  }
  const FilterBits blank = filter;
  start_groups(std::move(counted), terms, filter);
  size_parts(runtime, terms, CountKeys(), filter);
  filter.allocate_bits();
  // The filter's groups have the first ids, and the keys of any other group are only counted.
  assert(filter.hash->width() == 1);
  for (const Group& group : filter.groups) second->group_names().borrow(group.name);
  SharedInsert shared{filter, {runtime, filter}, {*this, filter}};
  RowCounts read = second->scan(runtime, Order::any, [&] { return std::make_unique<DirectSink>(shared); });
  ScanCounts placed = count_groups(*second, std::move(shared.contents), read);
  const auto rows_of = [](const Group& group) { return group.content.rows; };
  if (!std::ranges::equal(filter.groups, placed.contents, {}, rows_of, &Content::rows)) {
    runtime.notify("the input changed while it was being read, and is read once more");
    filter = blank;
    return build_by_store(*reopen_alike(runtime, source));
  }
  for (std::size_t id = 0; id < filter.groups.size(); ++id) filter.groups[id].content = placed.contents[id];
  source.take_records_of(*second);
  return placed.rows;
}

}  // namespace bloomtool
