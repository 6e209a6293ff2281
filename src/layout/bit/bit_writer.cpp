#include <algorithm>
#include <atomic>
#include <cassert>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "layout/bit/bit_layout.h"
#include "layout/writer.h"
#include "runtime/digest_store.h"
#include "simd/kernels.h"
#include "simd/shared_words.h"

namespace bloomtool {
namespace {

// The first words of the digests that the group does not hold.
std::vector<std::uint64_t> absent_from(const FilterBits& filter, std::size_t group, Digests digests) {
  RawVector<std::uint32_t> hits(digests.count + kHitPadding);
  hits[filter.layout->find(filter, group, digests, hits.data())] = UINT32_MAX;
  std::vector<std::uint64_t> absent;
  const std::uint32_t* hit = hits.data();
  for (std::size_t i = 0; i < digests.count; ++i) {
    if (i == *hit) {
      ++hit;
    } else {
      absent.push_back(*digests[i]);
    }
  }
  return absent;
}

// Judges a group by its fill, as adding to a file does. But bits that lookups may have seen cannot be taken
// back, so it judges before it inserts; and since measuring reads the whole group, it works out after each
// measurement how many keys can come before the next.
class BitWriter : public LayoutWriter {
 public:
  BitWriter(const BitLayout& layout, FilterBits& filter)
      : layout_(layout), filter_(filter), ledgers_(filter.groups.size()) {}

  void append_groups(std::span<const std::string> names) override {
    if (names.empty()) return;
    require_size_for_groups(names, filter_);
    ledgers_.resize(filter_.groups.size());  // without those of groups that were dropped
    for (const std::string& name : names)
      filter_.groups.push_back({name, 0, filter_.new_group_capacity, {}, filter_.new_group_shape, {}, {}});
    filter_.allocate_bits();
    if (!filter_.layout->is_valid(filter_))
      fail(Fault::bad_filter, "the filter's size for new groups is damaged");
    ledgers_.resize(filter_.groups.size());
  }

  void insert(Runtime& runtime, const Arrivals& arrivals, const OverfillPolicy& policy) override {
    const std::vector<std::size_t> to_review = admit(runtime, arrivals, policy);
    set_bits_of(runtime, arrivals);
    for (std::size_t id = 0; id < arrivals.groups.size(); ++id)
      enter(arrivals.groups[id], arrivals.contents[id]);
    for (const std::size_t group : to_review) review(group, runtime.notify);
  }

  bool try_insert(std::size_t group, const std::uint64_t* digest, bool force) override {
    const bool is_past_checks = force && ledgers_[group].was_forced;
    if (!is_past_checks && spare_rows(group) == 0) return false;
    layout_.insert(filter_, group, {digest, 1, filter_.hash->width()});
    is_past_checks ? enter(group, {1, *digest}) : enter_spare_rows(group, {1, *digest});
    return true;
  }

  std::uint64_t spare_rows(std::size_t group) const override {
    const Group& own = filter_.groups[group];
    if (!ledgers_[group].settled_ones) return 0;
    if (!fits_by_rows(own, 1)) return ledgers_[group].unchecked_keys;
    return own.capacity ? *own.capacity - own.content.rows : UINT64_MAX;
  }

  void enter_spare_rows(std::size_t group, Content content) override {
    assert(content.rows <= spare_rows(group));
    if (!fits_by_rows(filter_.groups[group], 1)) ledgers_[group].unchecked_keys -= content.rows;
    enter(group, content);
  }

  void settle() override {
    for (std::size_t index = 0; index < filter_.groups.size(); ++index) {
      Ledger& ledger = ledgers_[index];
      if (ledger.unsettled_rows == 0) continue;
      const GroupStats& fill = fill_of(index);
      count_added_keys(filter_.groups[index], ledger.settled_ones, fill,
                       std::exchange(ledger.unsettled_rows, 0));
      ledger.settled_ones = fill.bits_set;
    }
  }

 private:
  struct Ledger {
    // The keys that may still come, once the rows have passed the capacity, before the next measurement.
    std::uint64_t unchecked_keys = 0;
    std::optional<GroupStats> fill;  // none if keys have come since
    std::optional<std::uint64_t> settled_ones;
    std::uint64_t unsettled_rows = 0;
    bool was_above_p = false;
    bool was_forced = false;
  };

  const GroupStats& fill_of(std::size_t group) {
    std::optional<GroupStats>& fill = ledgers_[group].fill;
    return fill ? *fill : fill.emplace(layout_.stats(filter_, group));
  }

  // Rows are the cheapest bound on the new keys, then the keys that the group lacks, and then the fill
  // decides. Returns the groups to measure once the keys are in.
  std::vector<std::size_t> admit(Runtime& runtime, const Arrivals& arrivals, const OverfillPolicy& policy) {
    std::vector<std::uint64_t> absent;
    std::vector<std::size_t> to_review;
    for (std::size_t id = 0; id < arrivals.groups.size(); ++id) {
      const std::size_t group = arrivals.groups[id];
      Ledger& ledger = ledgers_[group];
      std::uint64_t most_new = arrivals.contents[id].rows;
      if (most_new > 0 && !ledger.settled_ones) ledger.settled_ones = fill_of(group).bits_set;
      if (fits_by_rows(filter_.groups[group], most_new) || (policy.force && ledger.was_forced)) continue;
      if (most_new > ledger.unchecked_keys) {
        if (absent.empty()) absent = count_absent(runtime, arrivals);
        most_new = absent[id];
      }
      if (most_new <= ledger.unchecked_keys) {
        ledger.unchecked_keys -= most_new;
        continue;
      }
      if (const std::optional<std::string> overfill = foresee_overfill(group, most_new)) {
        policy.object(*overfill);
        ledger.was_forced = true;
      }
      to_review.push_back(group);
    }
    return to_review;
  }

  // For each id, the distinct digests that its group does not hold.
  std::vector<std::uint64_t> count_absent(Runtime& runtime, const Arrivals& arrivals) const {
    const std::size_t ids = arrivals.groups.size();
    std::vector<std::uint64_t> counts(ids);
    const auto count = [&](const Records& records, bool may_repeat) {
      RecordSorter sorter(records.width, ids);
      for (const RecordSorter::Run& run : sorter.sort_by_group(records)) {
        std::vector<std::uint64_t> absent = absent_from(filter_, arrivals.groups[run.key], run.digests);
        if (may_repeat) {
          std::sort(absent.begin(), absent.end());
          absent.erase(std::unique(absent.begin(), absent.end()), absent.end());
        }
        std::atomic_ref(counts[run.key]) += absent.size();
      }
    };
    if (arrivals.records != nullptr) {
      count(*arrivals.records, true);
    } else {
      distinct_pass(
          runtime, *arrivals.store, AfterReading::keep,
          [&](const DistinctRecords& distinct, unsigned /*worker*/) { count(distinct.records, false); });
    }
    return counts;
  }

  std::optional<std::string> foresee_overfill(std::size_t group, std::uint64_t absent_keys) {
    const Group& own = filter_.groups[group];
    GroupStats fill = fill_of(group);
    if (fill.estimated_keys) {
      // Some of the keys that seem to be there are new too.
      *fill.estimated_keys += static_cast<double>(absent_keys) / std::max(1 - fill.expected_fpr, 0.5);
      const auto keys = static_cast<std::uint64_t>(*fill.estimated_keys);
      fill.expected_fpr = std::max(fill.expected_fpr, layout_.mean_rate(own.shape, keys));
    }
    return is_overfull(own, fill) ? std::optional(describe_overfill(filter_, own, fill)) : std::nullopt;
  }

  void set_bits_of(Runtime& runtime, const Arrivals& arrivals) const {
    if (arrivals.store != nullptr) {
      // The same bits, with the groups in the order of the store's ids.
      FilterBits by_id;
      by_id.hash = filter_.hash;
      for (const std::uint32_t group : arrivals.groups) by_id.groups.push_back(filter_.groups[group]);
      return layout_.insert_stored(runtime, *arrivals.store, by_id);
    }
    if (arrivals.bits != nullptr) {
      std::uint64_t* own = filter_.groups[arrivals.groups[0]].words().data();
      for (const std::uint64_t word : arrivals.bits->words()) set_bits(own++, word);
      return;
    }
    insert_runs(arrivals, [&](std::size_t group, Digests digests, std::uint8_t* is_new) {
      if (is_new == nullptr) return layout_.insert(filter_, group, digests);
      for (std::size_t i = 0; i < digests.count; ++i) {
        is_new[i] = static_cast<std::uint8_t>(!group_holds(filter_, group, digests[i]));
        layout_.insert(filter_, group, digests.slice(i, 1));
      }
    });
  }

  void enter(std::size_t group, Content content) {
    if (content.rows == 0) return;
    filter_.groups[group].content += content;
    ledgers_[group].unsettled_rows += content.rows;
    ledgers_[group].fill.reset();
  }

  // Measures the group, and lets in unchecked half of the keys that would take it to its next warning or
  // refusal.
  void review(std::size_t group, const Notify& notify) {
    const Group& own = filter_.groups[group];
    Ledger& ledger = ledgers_[group];
    ledger.unchecked_keys = 0;
    if (ledger.was_forced) return;
    const GroupStats& fill = fill_of(group);
    const double keys = fill.estimated_keys.value_or(HUGE_VAL);
    double spare = most_keys_shown(own) - keys;
    if (filter_.p && !ledger.was_above_p) {
      ledger.was_above_p = is_above_rate(fill.expected_fpr, *filter_.p);
      if (ledger.was_above_p) notify(describe_overfill(filter_, own, fill));
      // The rate rises no faster than the k-th power of the keys.
      if (!ledger.was_above_p && fill.expected_fpr > 0)
        spare = std::min(spare,
                         keys * (std::pow(*filter_.p / fill.expected_fpr, 1.0 / own.shape.num_hashes) - 1));
    }
    if (spare > 0) ledger.unchecked_keys = static_cast<std::uint64_t>(spare / 2);
  }

  const BitLayout& layout_;
  FilterBits& filter_;
  std::vector<Ledger> ledgers_;
};

}  // namespace

Addition BitLayout::add(Runtime& runtime, KeySource& source, FilterBits& filter) const {
  return add_through_store(runtime, source, filter,
                           [&](const DigestStore& store) { insert_stored(runtime, store, filter); });
}

std::unique_ptr<LayoutWriter> BitLayout::writer(FilterBits& filter) const {
  return std::make_unique<BitWriter>(*this, filter);
}

}  // namespace bloomtool
