// Tables that keep every copy of a fingerprint: adding to and combining many at once.

#include <algorithm>
#include <array>
#include <mutex>

#include "filter/sizing.h"
#include "layout/fingerprint/table.h"

namespace bloomtool {
namespace {

struct Deferred {
  std::uint32_t group;
  Copies copies;
};

// Sorts them, and joins those of one fingerprint.
void condense(std::vector<Deferred>& all) {
  std::sort(all.begin(), all.end(), [](const Deferred& a, const Deferred& b) {
    return a.group != b.group ? a.group < b.group : a.copies.of < b.copies.of;
  });
  std::size_t kept = 0;
  for (const Deferred& each : all) {
    if (kept > 0 && all[kept - 1].group == each.group && all[kept - 1].copies.of == each.copies.of) {
      all[kept - 1].copies.count += each.copies.count;
    } else {
      all[kept++] = each;
    }
  }
  all.resize(kept);
}

// Threads fill buckets that are not full, a partition at a time. A group has one overflow, so what meets a
// full bucket waits for the end of a wave of partitions.
class StoreAdder {
 public:
  StoreAdder(const DigestStore& store, std::span<const std::uint32_t> groups, FilterBits& filter)
      : store_(store), groups_(groups), filter_(filter), deferred_(store.partitions()) {}

  void add_partition(std::size_t partition) {
    constexpr std::size_t kStep = 64 * kKiB;
    std::vector<Deferred>& deferred = deferred_[partition];
    std::size_t condensed = 0;
    Records records(1);
    RecordSorter sorter(1, groups_.size());
    for (DigestStore::Reader reader(store_, partition); reader.read(records, kStep); records.resize(0)) {
      for (const RecordSorter::Run& run : sorter.sort_by_group(records))
        add_run(groups_[run.key], run.digests, deferred);
      // One key may fill the whole input.
      if (deferred.size() < 2 * condensed + kStep) continue;
      condense(deferred);
      condensed = deferred.size();
    }
    condense(deferred);
  }

  void add_deferred(Runtime& runtime, std::size_t waves_left) {
    std::vector<std::vector<Copies>> of_group(filter_.groups.size());
    for (std::vector<Deferred>& deferred : deferred_) {
      for (const Deferred& each : deferred) of_group[each.group].push_back(each.copies);
      std::vector<Deferred>().swap(deferred);
    }
    runtime.pool.for_each(groups_.size(), [&](std::size_t id, unsigned /*worker*/) {
      TableEditor(filter_.groups[groups_[id]]).add_all(of_group[groups_[id]], waves_left);
    });
  }

 private:
  void add_run(std::uint32_t index, Digests digests, std::vector<Deferred>& deferred) {
    Group& group = filter_.groups[index];
    const FingerprintTable table(group);
    const TableShape shape = table.shape();
    // Neighbouring partitions never run together, and only in a small table do others share a bucket.
    std::unique_lock lock(locks_[index % locks_.size()], std::defer_lock);
    if (shape.buckets < 2 * store_.partitions()) lock.lock();
    std::uint64_t first_copies = 0;
    for_each_fingerprint(
        table, digests, [&](const std::uint64_t* digest) { return spread_over(shape, *digest); },
        [&](std::size_t /*number*/, const Fingerprint& added) {
          Bucket bucket = table.bucket(added.bucket);
          if (bucket.is_full()) [[unlikely]] {
            deferred.push_back({index, {added}});
            return true;
          }
          const Spot spot = spot_in(bucket, bucket.run_of(added.lane), added.tail);
          bucket.insert(added.lane, spot.slot, added.tail);
          first_copies += static_cast<std::uint64_t>(!spot.is_taken);
          return true;
        });
    if (!lock.owns_lock()) lock.lock();
    group.parameters[kDistinct] += first_copies;
    count_copies(group, static_cast<std::int64_t>(digests.count));
  }

  const DigestStore& store_;
  std::span<const std::uint32_t> groups_;
  FilterBits& filter_;
  std::array<std::mutex, 61> locks_;
  std::vector<std::vector<Deferred>> deferred_;  // for each partition
};

// Gives a table's contents a bucket at a time, in rising order.
class BucketReader {
 public:
  explicit BucketReader(const Group& group) : table_(group), overflow_(Overflow(group).contents()) {}

  const std::vector<Copies>& read(std::uint64_t bucket) {
    held_.clear();
    const auto hold = [&](const Copies& copies) {
      if (held_.empty() || held_.back().of != copies.of) held_.push_back({copies.of, 0});
      held_.back().count += copies.count;
    };
    table_.bucket(bucket).for_each([&](unsigned lane, std::uint64_t tail) { hold({{bucket, lane, tail}}); });
    for (; next_ < overflow_.size() && overflow_[next_].of.bucket == bucket; ++next_) hold(overflow_[next_]);
    return held_;
  }

 private:
  FingerprintTable table_;
  std::vector<Copies> overflow_;
  std::size_t next_ = 0;
  std::vector<Copies> held_;
};

void combine_copies(std::span<const Copies> one, std::span<const Copies> other, Combination how,
                    std::vector<Copies>& result) {
  result.clear();
  while (!one.empty() || !other.empty()) {
    const Fingerprint least =
        other.empty() || (!one.empty() && one[0].of < other[0].of) ? one[0].of : other[0].of;
    const auto take = [&](std::span<const Copies>& from) -> std::uint64_t {
      if (from.empty() || from[0].of != least) return 0;
      return std::exchange(from, from.subspan(1))[0].count;
    };
    const std::uint64_t first = take(one);
    const std::uint64_t second = take(other);
    const std::uint64_t count = how == Combination::unite ? first + second : std::min(first, second);
    if (count > 0) result.push_back({least, count});
  }
}

}  // namespace

TableShape multiset_for(std::uint64_t capacity, double p) {
  check_rate(p, capacity);
  // A fingerprint stands for a whole number of digests, which is at most one more than its share. With a
  // least allowance for that, most groups ask for the same rate.
  const double rounding = digest_collision_rate(capacity);
  return table_for_rate(capacity, p - std::max(rounding, p / 1024));
}

void start_multiset(Group& group, std::uint64_t capacity, double p) {
  start_table(group, multiset_for(capacity, p), kMultisetParameters);
  group.capacity = capacity;
  group.keys = 0;
}

void count_copies(Group& group, std::int64_t more) {
  group.keys = group.parameters[kCopies] += static_cast<std::uint64_t>(more);
}

void add_to_multisets(Runtime& runtime, const DigestStore& store, std::span<const std::uint32_t> groups,
                      FilterBits& filter) {
  StoreAdder adder(store, groups, filter);
  runtime.progress.begin("inserting", store.partitions());
  // Most of the keys may overflow, and they take less memory once they have.
  constexpr std::size_t kWaves = 8;
  for (std::size_t wave = 0; wave < kWaves; ++wave) {
    runtime.pool.for_each(store.partitions() / kWaves, [&](std::size_t number, unsigned /*worker*/) {
      adder.add_partition(number * kWaves + wave);
      ++runtime.progress.done;
    });
    adder.add_deferred(runtime, kWaves - wave);
  }
}

void combine_multisets(Group& own, const Group* other, Combination how) {
  const TableShape shape = TableShape::of(own);
  if (other == nullptr) {
    if (how == Combination::intersect) start_table(own, shape, kMultisetParameters);
    return;
  }
  BucketReader ours(own);
  BucketReader theirs(*other);
  OverflowEditor(own).clear();
  own.parameters[kDistinct] = own.parameters[kCopies] = 0;
  TableEditor table(own);
  std::vector<Copies> both;
  std::vector<Copies> overflow;
  for (std::uint64_t index = 0; index < shape.buckets; ++index) {
    combine_copies(ours.read(index), theirs.read(index), how, both);
    std::fill_n(table.words_of(index), shape.words(), 0);
    unsigned size = 0;
    for (Copies copies : both) {
      own.parameters[kCopies] += copies.count;
      own.parameters[kDistinct] += static_cast<std::uint64_t>(size < shape.slots);
      for (; copies.count > 0 && size < shape.slots; --copies.count)
        table.bucket(index).append(copies.of.lane, size++, copies.of.tail);
      if (copies.count > 0) overflow.push_back(copies);
    }
  }
  table.add_all(overflow);
  table.pack_overflow();
  count_copies(own, 0);
}

}  // namespace bloomtool
