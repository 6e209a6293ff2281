// A multiset of fingerprints for each group. A stranger passes at exactly the share of all fingerprints that
// are present, so only different ones count against the capacity, and p is kept whatever the seed.

#include <cmath>
#include <numeric>

#include "layout/capacity.h"
#include "layout/counted_layout.h"
#include "layout/fingerprint/multiset.h"
#include "layout/fingerprint/multiset_writer.h"

namespace bloomtool {
namespace {

std::vector<std::uint32_t> every_index_of(const FilterBits& filter) {
  std::vector<std::uint32_t> indexes(filter.groups.size());
  std::iota(indexes.begin(), indexes.end(), 0);
  return indexes;
}

void add_and_pack(Runtime& runtime, const DigestStore& store, FilterBits& filter) {
  add_to_multisets(runtime, store, every_index_of(filter), filter);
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

class RemovableLayout : public CountedLayout {
 public:
  std::string_view name() const override { return "removable"; }
  LayoutTraits traits() const override { return {.can_add = true, .can_merge = true, .can_remove = true}; }

  void check(const SizingRequest& sizing) const override {
    require_rate(sizing, {"its fingerprints are chosen by {}", setting::kP});
  }

  GroupEstimate estimate(const SizingRequest& sizing, std::uint64_t keys) const override {
    const TableShape shape = multiset_for(keys, sizing.p.value_or(kDefaultRate));
    const auto count = static_cast<double>(keys);
    return {{static_cast<std::uint64_t>(expected_table_bits(shape, count)), 1},
            -std::expm1(-count / shape.fingerprints())};
  }

  Addition add(Runtime& runtime, KeySource& source, FilterBits& filter) const override {
    PageArena arena(runtime.store_memory(false), runtime.temp_dir);
    DigestStore store(arena, 1, DigestStore::partitions_for(runtime.pool.size()));
    ScanCounts scanned = count_pass(runtime, source, *filter.hash, store, filter.group_names());
    MultisetWriter(filter).append_groups(std::span(scanned.names).subspan(filter.groups.size()));
    const std::vector<GroupStats> before = measure_groups(runtime, filter);
    add_and_pack(runtime, store, filter);
    std::vector<GroupStats> after = measure_groups(runtime, filter);
    std::vector<std::size_t> fuller;
    for (std::size_t id = 0; id < filter.groups.size(); ++id) {
      filter.groups[id].content += scanned.contents[id];
      if (after[id].load > before[id].load) fuller.push_back(id);
    }
    std::optional<std::string> overfill = describe_overfill(filter, after, fuller, RowsKnown::yes);
    return {std::move(scanned.rows), std::move(after), std::move(overfill)};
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

  bool holds(const FilterBits& filter, std::size_t group, const std::uint64_t* digest) const override {
    const FingerprintTable table(filter.groups[group]);
    return table.holds(spread_over(table.shape(), *digest));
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
  bool needs_scratch(const BuildTerms& terms) const override {
    return terms.distinct || terms.sizing.capacity;
  }

  void fill(Runtime& runtime, const DigestStore& store, const BuildTerms& terms,
            FilterBits& filter) const override {
    const std::vector<std::uint64_t> counts = keys_to_size_for(runtime, store, terms, filter);
    if (terms.sizing.capacity) filter.new_group_capacity = terms.sizing.capacity_for(0);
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
