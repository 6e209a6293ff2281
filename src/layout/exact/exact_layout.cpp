// Each group is the set of its keys' 128-bit digests. It has no rate and no capacity.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "layout/counted_layout.h"
#include "layout/exact/digest_set.h"
#include "layout/writer.h"

namespace bloomtool {
namespace {

double rate_of(std::uint64_t keys) { return std::ldexp(static_cast<double>(keys), -128); }

void pack_groups(FilterBits& filter) {
  for (Group& group : filter.groups) {
    DigestSetEditor set(group);
    set.pack();
    group.keys = set.size();
  }
}

// `groups` gives the filter's index for each id. A partition falls in one stretch of each table, which
// therefore stays in the cache.
void insert_store(Runtime& runtime, const DigestStore& store, std::span<const std::uint32_t> groups,
                  FilterBits& filter) {
  const std::vector<std::uint64_t> counts = count_distinct(runtime, store, groups.size());
  for (std::size_t id = 0; id < groups.size(); ++id) {
    if (counts[id] > 0) DigestSetEditor(filter.groups[groups[id]]).reserve(counts[id]);
  }
  runtime.progress.begin("inserting", store.partitions());
  Records records(store.width());
  RecordSorter sorter(store.width(), groups.size());
  for (std::size_t partition = 0; partition < store.partitions(); ++partition, ++runtime.progress.done) {
    Interruption::check();
    for (DigestStore::Reader reader(store, partition); reader.read(records, 16 * kKiB); records.resize(0)) {
      for (const RecordSorter::Run& run : sorter.sort_by_group(records))
        DigestSetEditor(filter.groups[groups[run.key]]).insert(run.digests);
    }
  }
}

void insert_and_pack(Runtime& runtime, const DigestStore& store, FilterBits& filter) {
  std::vector<std::uint32_t> indexes(filter.groups.size());
  std::iota(indexes.begin(), indexes.end(), 0);
  insert_store(runtime, store, indexes, filter);
  pack_groups(filter);
}

class ExactWriter : public LayoutWriter {
 public:
  explicit ExactWriter(FilterBits& filter) : filter_(filter) {}

  void append_groups(std::span<const std::string> names) override {
    for (const std::string& name : names)
      DigestSetEditor(filter_.groups.emplace_back(Group{name, 0, {}, {}, {}, {}, {}})).clear();
  }

  void insert(Runtime& runtime, const Arrivals& arrivals, const OverfillPolicy& /*policy*/) override {
    if (arrivals.store != nullptr) {
      insert_store(runtime, *arrivals.store, arrivals.groups, filter_);
    } else {
      insert_runs(arrivals, [&](std::size_t group, Digests digests, std::uint8_t* is_new) {
        DigestSetEditor(filter_.groups[group]).insert(digests, is_new);
      });
    }
    enter_contents(arrivals, filter_);
  }

  bool try_insert(std::size_t group, const std::uint64_t* digest, bool /*force*/) override {
    DigestSetEditor(filter_.groups[group]).insert({digest, 1, 2});
    filter_.groups[group].content += {1, *digest};
    return true;
  }

  std::vector<std::size_t> remove(const Arrivals& arrivals, bool force) override {
    const Digests digests = arrivals.records->digests();
    std::vector<std::size_t> absent;
    for (std::size_t i = 0; i < digests.count; ++i) {
      const std::uint32_t group = arrivals.groups[arrivals.records->group_ids[i]];
      if (group == kNoSuchGroup || !DigestSetEditor(filter_.groups[group]).remove(digests[i]))
        absent.push_back(i);
    }
    conclude_removal(arrivals, absent, force, filter_, [](Group& group, const std::uint64_t* digest) {
      DigestSetEditor(group).insert({digest, 1, 2});
    });
    return absent;
  }

  void settle() override { pack_groups(filter_); }

 private:
  FilterBits& filter_;
};

class ExactLayout : public CountedLayout, public Addable, public Mergeable {
 public:
  constexpr ExactLayout()
      : CountedLayout("exact", {.can_remove = true, .is_exact = true, .grows = true, .own_hash = kWideHash}) {
  }

  void check(const SizingRequest& sizing) const override { require_rate(sizing, "it keeps whole digests"); }

  GroupEstimate estimate(const SizingRequest& /*sizing*/, std::uint64_t keys) const override {
    if (keys > UINT64_MAX / 128) fail(Fault::limit, "one group would pass the limit of its size");
    return {{8 * DigestSet::packed_bytes(keys), 1}, rate_of(keys)};
  }

  Addition add(Runtime& runtime, KeySource& source, FilterBits& filter) const override {
    return add_through_store(runtime, source, filter,
                             [&](const DigestStore& store) { insert_and_pack(runtime, store, filter); });
  }

  std::unique_ptr<LayoutWriter> writer(FilterBits& filter) const override {
    return std::make_unique<ExactWriter>(filter);
  }

  void combine(Runtime& runtime, FilterBits& filter, std::span<const Group* const> partners,
               Combination how) const override {
    runtime.pool.for_each(partners.size(), [&](std::size_t index, unsigned /*worker*/) {
      DigestSetEditor own(filter.groups[index]);
      const Group* const partner = partners[index];
      // A group that is new to the filter has its partner's parameters, and zeros for data.
      if (std::ranges::all_of(filter.groups[index].words(), std::logical_not())) own.clear();
      if (how == Combination::intersect)
        return partner != nullptr ? own.intersect(DigestSet(*partner)) : own.clear();
      if (partner == nullptr) return;
      own.reserve(DigestSet(*partner).size());
      DigestSet(*partner).for_each([&](Digests digests) { own.insert(digests); });
    });
  }

  void settle(FilterBits& filter) const override { pack_groups(filter); }

  bool is_valid(const FilterBits& filter) const override {
    return std::ranges::all_of(filter.groups, DigestSet::is_valid);
  }

  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    return DigestSet(filter.groups[group]).find(digests, hits);
  }

  void list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                         ByteRanges& ranges) const override {
    DigestSet(filter.groups[group]).list_probed_bytes(digest, ranges);
  }

  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    const std::uint64_t keys = DigestSet(filter.groups[group]).size();
    return {std::nullopt, static_cast<double>(keys), rate_of(keys), keys};
  }

 private:
  void fill(Runtime& runtime, const DigestStore& store, const BuildTerms& /*terms*/,
            FilterBits& filter) const override {
    filter.use_own_rate(std::nullopt);
    for (Group& group : filter.groups) DigestSetEditor(group).clear();
    insert_and_pack(runtime, store, filter);
  }
};

const ExactLayout kExact;

}  // namespace

const Layout& kExactLayout = kExact;

}  // namespace bloomtool
