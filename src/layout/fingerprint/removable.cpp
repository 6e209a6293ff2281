// A multiset of fingerprints for each group. A stranger passes at exactly the share of all fingerprints that
// are present, so only different ones count against the capacity, and p is kept whatever the seed.

#include <cassert>
#include <cmath>
#include <numeric>

#include "layout/counted_layout.h"
#include "layout/fingerprint/table.h"
#include "layout/writer.h"

namespace bloomtool {
namespace {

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
    for (Group& group : filter_.groups) TableEditor(group).pack_overflow();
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
    TableEditor(filter.groups[group]).pack_overflow();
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
      // A group that is new to the filter has its partner's parameters, and zeros for data.
      if (std::ranges::all_of(own.words(), std::logical_not()))
        start_table(own, TableShape::of(own), kMultisetParameters);
      FingerprintTable(own).require_sound();
      if (partners[index] != nullptr) FingerprintTable(*partners[index]).require_sound();
      combine_multisets(own, partners[index], how);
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
