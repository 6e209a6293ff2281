// A multiset of fingerprints for each group. A stranger passes at exactly the share of all fingerprints that
// are present, so only different ones count against the capacity, and p is kept whatever the seed.

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <mutex>
#include <numeric>
#include <utility>

#include "filter/sizing.h"
#include "layout/counted_layout.h"
#include "layout/fingerprint/table.h"
#include "layout/writer.h"

namespace bloomtool {
namespace {

// A table keeps every copy of a 64-bit digest's fingerprint, and counts them.
enum MultisetParameter : std::uint8_t { kCopies = kTableParameters, kMultisetParameters };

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

// Notes that many more copies, or with a negative number fewer.
void count_copies(Group& group, std::int64_t more) {
  group.keys = group.parameters[kCopies] += static_cast<std::uint64_t>(more);
}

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

// Puts the digests in those buckets that are not full, and defers the others. It holds `mutex` only for the
// group's counts, unless the buckets are shared with another thread.
void fill_buckets(FilterBits& filter, std::uint32_t index, Digests digests, std::size_t partitions,
                  std::mutex& mutex, std::vector<Deferred>& deferred) {
  Group& group = filter.groups[index];
  const FingerprintTable table(group);
  const TableShape shape = table.shape();
  // Neighbouring partitions never run together, and only in a small table do others share a bucket.
  std::unique_lock lock(mutex, std::defer_lock);
  if (shape.buckets < 2 * partitions) lock.lock();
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

// Adds all of a store. `groups` gives the filter's index for each id. Threads fill buckets a partition at a
// time. A group has one overflow, so what meets a full bucket waits for the end of a wave of partitions.
void add_to_multisets(Runtime& runtime, const DigestStore& store, std::span<const std::uint32_t> groups,
                      FilterBits& filter) {
  constexpr std::size_t kStep = 64 * kKiB;
  // Most of the keys may overflow, and they take less memory once they have.
  constexpr std::size_t kWaves = 8;
  std::array<std::mutex, 61> locks;
  runtime.progress.begin("inserting", store.partitions());
  for (std::size_t wave = 0; wave < kWaves; ++wave) {
    std::vector<std::vector<Deferred>> of_partition(store.partitions() / kWaves);
    runtime.pool.for_each(of_partition.size(), [&](std::size_t number, unsigned /*worker*/) {
      std::vector<Deferred>& deferred = of_partition[number];
      std::size_t condensed = 0;
      Records records(1);
      RecordSorter sorter(1, groups.size());
      for (DigestStore::Reader reader(store, number * kWaves + wave); reader.read(records, kStep);
           records.resize(0)) {
        for (const RecordSorter::Run& run : sorter.sort_by_group(records))
          fill_buckets(filter, groups[run.key], run.digests, store.partitions(),
                       locks[groups[run.key] % locks.size()], deferred);
        // One key may fill the whole input.
        if (deferred.size() < 2 * condensed + kStep) continue;
        condense(deferred);
        condensed = deferred.size();
      }
      condense(deferred);
      ++runtime.progress.done;
    });
    std::vector<std::vector<Copies>> of_group(filter.groups.size());
    for (std::vector<Deferred>& deferred : of_partition) {
      for (const Deferred& each : std::exchange(deferred, {})) of_group[each.group].push_back(each.copies);
    }
    runtime.pool.for_each(groups.size(), [&](std::size_t id, unsigned /*worker*/) {
      TableEditor(filter.groups[groups[id]]).add_all(of_group[groups[id]], kWaves - wave);
    });
  }
}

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

// Leaves the sum of each fingerprint's two counts, or the lesser.
void combine_multisets(Group& own, const Group& other, Combination how) {
  const TableShape shape = TableShape::of(own);
  BucketReader ours(own);
  BucketReader theirs(other);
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
  OverflowEditor(own).pack();
  count_copies(own, 0);
}

void add_copy(Group& group, std::uint64_t digest) {
  TableEditor table(group);
  table.add({spread_over(table.shape(), digest)});
  count_copies(group, 1);
}

bool remove_copy(Group& group, std::uint64_t digest) {
  TableEditor table(group);
  if (!table.remove(spread_over(table.shape(), digest))) return false;
  count_copies(group, -1);
  return true;
}

// Calls step(number, group) for each record, in order. The group is null if the filter lacks it.
template <typename Step>
void for_each_record(FilterBits& filter, const Records& records, std::span<const std::uint32_t> groups,
                     Step step) {
  constexpr std::size_t kAhead = 12;
  const auto group_of = [&](std::size_t number) { return groups[records.group_ids[number]]; };
  for (std::size_t i = 0; i < records.size(); ++i) {
    if (i + kAhead < records.size() && group_of(i + kAhead) != kNoSuchGroup) {
      const FingerprintTable table(filter.groups[group_of(i + kAhead)]);
      table.prefetch(spread_over(table.shape(), records.words[i + kAhead]).bucket);
    }
    step(i, group_of(i) != kNoSuchGroup ? &filter.groups[group_of(i)] : nullptr);
  }
}

// Since keys can be taken back, it judges a group after they have gone in.
class MultisetWriter : public LayoutWriter {
 public:
  explicit MultisetWriter(FilterBits& filter) : filter_(filter) {
    for (const Group& group : filter.groups) FingerprintTable(group).require_sound();
  }

  void append_groups(std::span<const std::string> names) override {
    require_size_for_groups(names, filter_);
    for (const std::string& name : names) {
      Group group{name, {}, {}, {}, {}, {}, {}};
      start_multiset(group, filter_.new_group_capacity.value_or(1), filter_.p.value_or(kDefaultRate));
      filter_.groups.push_back(std::move(group));
    }
  }

  void insert(Runtime& runtime, const Arrivals& arrivals, const OverfillPolicy& policy) override {
    assert(arrivals.is_new == nullptr && arrivals.bits == nullptr);
    std::vector<std::uint64_t> before;
    for (const std::uint32_t group : arrivals.groups)
      before.push_back(filter_.groups[group].parameters[kDistinct]);
    if (arrivals.store != nullptr) {
      add_to_multisets(runtime, *arrivals.store, arrivals.groups, filter_);
    } else {
      for_each_record(filter_, *arrivals.records, arrivals.groups, [&](std::size_t number, Group* group) {
        add_copy(*group, arrivals.records->words[number]);
      });
    }
    try {
      for (std::size_t id = 0; id < arrivals.groups.size(); ++id) {
        const Group& group = filter_.groups[arrivals.groups[id]];
        const GroupStats after = filter_.layout->stats(filter_, arrivals.groups[id]);
        const bool was_told = policy.force && before[id] > group.capacity;
        if (is_overfull(group, after) && after.load > before[id] && !was_told)
          policy.object(describe_overfill(filter_, group, after));
      }
    } catch (...) {
      take_back(arrivals);
      throw;
    }
    enter_contents(arrivals, filter_);
  }

  bool try_insert(std::size_t group, const std::uint64_t* digest, bool /*force*/) override {
    Group& own = filter_.groups[group];
    if (own.parameters[kDistinct] >= own.capacity) return false;
    add_copy(own, *digest);
    own.content += {1, *digest};
    return true;
  }

  std::vector<std::size_t> remove(const Arrivals& arrivals, bool force) override {
    const Records& records = *arrivals.records;
    std::vector<std::size_t> absent;
    for_each_record(filter_, records, arrivals.groups, [&](std::size_t number, Group* group) {
      if (group == nullptr || !remove_copy(*group, records.words[number])) absent.push_back(number);
    });
    conclude_removal(arrivals, absent, force, filter_,
                     [](Group& group, const std::uint64_t* digest) { add_copy(group, *digest); });
    return absent;
  }

  void settle() override {
    for (Group& group : filter_.groups) OverflowEditor(group).pack();
  }

 private:
  void take_back(const Arrivals& arrivals) {
    const auto remove_all = [&](const Records& records) {
      for_each_record(filter_, records, arrivals.groups,
                      [&](std::size_t number, Group* group) { remove_copy(*group, records.words[number]); });
    };
    if (arrivals.store == nullptr) return remove_all(*arrivals.records);
    Records records(1);
    for (std::size_t partition = 0; partition < arrivals.store->partitions(); ++partition) {
      for (DigestStore::Reader reader(*arrivals.store, partition); reader.read(records, kKiB);
           records.resize(0))
        remove_all(records);
    }
  }

  FilterBits& filter_;
};

void add_and_pack(Runtime& runtime, const DigestStore& store, FilterBits& filter) {
  std::vector<std::uint32_t> indexes(filter.groups.size());
  std::iota(indexes.begin(), indexes.end(), 0);
  add_to_multisets(runtime, store, indexes, filter);
  runtime.pool.for_each(filter.groups.size(), [&](std::size_t group, unsigned /*worker*/) {
    OverflowEditor(filter.groups[group]).pack();
  });
}

// Compares a tail with all those in one load at once, since a loop over a run mostly ends by a missed branch.
class TailComparer {
 public:
  explicit TailComparer(unsigned width) : width_(width), most_(kWidestTail / width) {
    for (unsigned slot = 0; slot < most_; ++slot) lowest_bits_ |= std::uint64_t{1} << (slot * width);
    highest_bits_ = lowest_bits_ << (width - 1);
  }

  unsigned most() const { return most_; }
  // Taking 1 from a field of zeros sets its top bit. The borrow misleads only above such a field.
  bool is_among(std::uint64_t tail, std::uint64_t tails, unsigned count) const {
    const std::uint64_t differences = tails ^ (tail * lowest_bits_);
    return ((differences - lowest_bits_) & ~differences & highest_bits_ & low_bits(count * width_)) != 0;
  }

 private:
  unsigned width_;
  unsigned most_;
  std::uint64_t lowest_bits_ = 0;
  std::uint64_t highest_bits_ = 0;
};

// A stranger that passes takes a member out when it is removed, so this is the default. It is a power of two
// that 64-bit digests can deliver, and that the widest tail can hold.
double lowest_rate(std::uint64_t capacity) {
  return std::ldexp(static_cast<double>(std::bit_ceil(std::clamp<std::uint64_t>(capacity, 512, 1ULL << 60))),
                    -62);
}

class RemovableLayout : public CountedLayout, public Addable, public Mergeable {
 public:
  constexpr RemovableLayout() : CountedLayout("removable", {.can_remove = true, .keeps_copies = true}) {}

  void check(const SizingRequest& sizing) const override {
    require_rate(sizing, {"its fingerprints are chosen by {}", setting::kP});
  }

  GroupEstimate estimate(const SizingRequest& sizing, std::uint64_t keys) const override {
    const TableShape shape = multiset_for(keys, sizing.p.value_or(lowest_rate(keys)));
    const auto count = static_cast<double>(keys);
    return {{static_cast<std::uint64_t>(expected_table_bits(shape, count)), 1},
            -std::expm1(-count / shape.fingerprints())};
  }

  Addition add(Runtime& runtime, KeySource& source, FilterBits& filter) const override {
    return add_through_store(runtime, source, filter,
                             [&](const DigestStore& store) { add_and_pack(runtime, store, filter); });
  }

  std::unique_ptr<LayoutWriter> writer(FilterBits& filter) const override {
    return std::make_unique<MultisetWriter>(filter);
  }

  std::optional<std::string> shape_difference(const Group& one, const Group& other) const override {
    const TableShape first = TableShape::of(one);
    const TableShape second = TableShape::of(other);
    if (first == second) return std::nullopt;
    return text("size ({} buckets for {} bits of each key, and {} for {})", first.buckets, first.tail_bits,
                second.buckets, second.tail_bits);
  }

  void combine(Runtime& runtime, FilterBits& filter, std::span<const Group* const> partners,
               Combination how) const override {
    runtime.pool.for_each(partners.size(), [&](std::size_t index, unsigned /*worker*/) {
      Group& own = filter.groups[index];
      const Group* const partner = partners[index];
      // A group that is new to the filter has its partner's parameters, and zeros for data.
      if (std::ranges::all_of(own.words(), std::logical_not()) ||
          (partner == nullptr && how == Combination::intersect))
        start_table(own, TableShape::of(own), kMultisetParameters);
      FingerprintTable(own).require_sound();
      if (partner == nullptr) return;
      FingerprintTable(*partner).require_sound();
      combine_multisets(own, *partner, how);
    });
  }

  bool is_valid(const FilterBits& filter) const override {
    return filter.hash->width() == 1 && filter.p &&
           std::ranges::all_of(filter.groups, [](const Group& group) {
             return is_valid_table(group, kMultisetParameters) && group.capacity;
           });
  }

  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    const FingerprintTable table(filter.groups[group]);
    const TableShape shape = table.shape();
    const TailComparer comparer(shape.tail_bits);
    std::size_t found = 0;
    for_each_fingerprint(
        table, digests, [&](const std::uint64_t* digest) { return spread_over(shape, *digest); },
        [&](std::size_t index, const Fingerprint& sought) {
          const Bucket bucket(table.words_of(sought.bucket), shape);
          const Bucket::Run run = bucket.run_of(sought.lane);
          const unsigned length = run.end - run.first;
          hits[found] = static_cast<std::uint32_t>(index);
          if (length > comparer.most() || run.end == shape.slots) [[unlikely]] {
            found += static_cast<std::size_t>(table.holds(Fingerprint(sought)));
          } else {
            found += static_cast<std::size_t>(
                comparer.is_among(sought.tail, bucket.tails_from(run.first), length));
          }
          return true;
        });
    return found;
  }

  void list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                         ByteRanges& ranges) const override {
    const FingerprintTable table(filter.groups[group]);
    table.list_probed_bytes(spread_over(table.shape(), *digest), ranges);
  }

  // n keys leave a fingerprint unused with chance e^(-n / all).
  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    const Group& own = filter.groups[group];
    const std::uint64_t distinct = own.parameters[kDistinct];
    const double all = TableShape::of(own).fingerprints();
    const double rate = std::min(static_cast<double>(distinct) / all, 1.0);
    return {std::nullopt, std::min(-all * std::log1p(-rate), static_cast<double>(own.parameters[kCopies])),
            rate, distinct};
  }

 private:
  void fill(Runtime& runtime, const DigestStore& store, const BuildTerms& terms,
            FilterBits& filter) const override {
    const auto count_keys = [&] { return count_distinct(runtime, store, filter.groups.size()); };
    const std::vector<std::uint64_t> counts = sizing_counts(runtime, terms, count_keys, filter);
    if (terms.sizing.capacity) filter.new_group_capacity = terms.sizing.capacity_for(0);
    if (filter.has_default_rate) {
      const std::uint64_t most = counts.empty() ? 0 : std::ranges::max(counts);
      filter.use_own_rate(lowest_rate(terms.sizing.capacity_for(most)));
    }
    for (std::size_t id = 0; id < counts.size(); ++id)
      start_multiset(filter.groups[id], terms.sizing.capacity_for(counts[id]),
                     filter.p.value_or(kDefaultRate));
    terms.on_sized();
    add_and_pack(runtime, store, filter);
  }
};

const RemovableLayout kRemovable;

}  // namespace

const Layout& kRemovableLayout = kRemovable;

}  // namespace bloomtool
