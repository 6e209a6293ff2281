#include "layout/bit/bit_writer.h"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "base/utf8.h"
#include "layout/bit/insert_pass.h"
#include "layout/capacity.h"
#include "runtime/distinct_pass.h"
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

}  // namespace

void append_empty_groups(std::span<const std::string> names, FilterBits& filter) {
  if (names.empty()) return;
  require_size_for_groups(names, filter);
  for (const std::string& name : names)
    filter.groups.push_back({name, 0, filter.new_group_capacity, {}, filter.new_group_shape, {}, {}});
  filter.allocate_bits();
  if (!filter.layout->is_valid(filter))
    fail(Fault::bad_filter, "the filter's size for new groups is damaged");
}

void BitWriter::append_groups(std::span<const std::string> names) {
  append_empty_groups(names, filter_);
  ledgers_.resize(filter_.groups.size());
}

void BitWriter::keep_groups(std::size_t count) {
  // The groups of one call have one block of memory.
  if (count < filter_.groups.size() && !filter_.groups[count].data.empty()) filter_.storage.pop_back();
  filter_.groups.resize(count);
  ledgers_.resize(count);
}

const GroupStats& BitWriter::fill_of(std::size_t group) {
  std::optional<GroupStats>& fill = ledgers_[group].fill;
  return fill ? *fill : fill.emplace(layout_.stats(filter_, group));
}

std::uint64_t BitWriter::spare_rows(std::size_t group) const {
  const Group& own = filter_.groups[group];
  if (!ledgers_[group].settled_ones) return 0;
  if (!fits_by_rows(own, 1)) return ledgers_[group].unchecked_keys;
  return own.capacity ? *own.capacity - own.content.rows : UINT64_MAX;
}

void BitWriter::enter_spare_rows(std::size_t group, Content content) {
  assert(content.rows <= spare_rows(group));
  if (!fits_by_rows(filter_.groups[group], 1)) ledgers_[group].unchecked_keys -= content.rows;
  enter(group, content);
}

bool BitWriter::try_insert(std::size_t group, const std::uint64_t* digest, bool force) {
  const bool is_past_checks = force && ledgers_[group].was_forced;
  if (!is_past_checks && spare_rows(group) == 0) return false;
  layout_.insert(filter_, group, {digest, 1, filter_.hash->width()});
  is_past_checks ? enter(group, {1, *digest}) : enter_spare_rows(group, {1, *digest});
  return true;
}

void BitWriter::insert(Runtime& runtime, const Arrivals& arrivals, const OverfillPolicy& policy) {
  const std::vector<std::size_t> to_review = admit(runtime, arrivals, policy);
  set_bits_of(runtime, arrivals);
  for (std::size_t id = 0; id < arrivals.groups.size(); ++id)
    enter(arrivals.groups[id], arrivals.contents[id]);
  for (const std::size_t group : to_review) review(group, runtime.notify);
}

// Rows are the cheapest bound on the new keys, then the keys that the group lacks, and then the fill decides.
std::vector<std::size_t> BitWriter::admit(Runtime& runtime, const Arrivals& arrivals,
                                          const OverfillPolicy& policy) {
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
std::vector<std::uint64_t> BitWriter::count_absent(Runtime& runtime, const Arrivals& arrivals) const {
  const std::size_t ids = arrivals.groups.size();
  std::vector<std::vector<std::uint64_t>> shares(runtime.pool.size());
  const auto count = [&](const Records& records, bool may_repeat, unsigned worker) {
    shares[worker].resize(ids);
    RecordSorter sorter(records.width, ids);
    for (const RecordSorter::Run& run : sorter.sort_by_group(records)) {
      std::vector<std::uint64_t> absent = absent_from(filter_, arrivals.groups[run.key], run.digests);
      if (may_repeat) {
        std::sort(absent.begin(), absent.end());
        absent.erase(std::unique(absent.begin(), absent.end()), absent.end());
      }
      shares[worker][run.key] += absent.size();
    }
  };
  if (arrivals.records != nullptr) {
    count(*arrivals.records, true, 0);
  } else {
    distinct_pass(
        runtime, *arrivals.store, AfterReading::keep,
        [&](const DistinctRecords& distinct, unsigned worker) { count(distinct.records, false, worker); });
  }
  return add_up(shares, ids);
}

std::optional<std::string> BitWriter::foresee_overfill(std::size_t group, std::uint64_t absent_keys) {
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

void BitWriter::set_bits_of(Runtime& runtime, const Arrivals& arrivals) const {
  if (arrivals.store != nullptr) {
    // The same bits, with the groups in the order of the store's ids.
    FilterBits by_id;
    by_id.hash = filter_.hash;
    for (const std::uint32_t group : arrivals.groups) by_id.groups.push_back(filter_.groups[group]);
    return insert_pass(runtime, *arrivals.store, layout_, by_id);
  }
  if (arrivals.draft != nullptr) {
    std::uint64_t* own = filter_.groups[arrivals.groups[0]].words().data();
    for (const std::uint64_t word : arrivals.draft->words()) set_bits(own++, word);
    return;
  }
  insert_records(filter_, arrivals,
                 [&](std::size_t group, Digests digests) { layout_.insert(filter_, group, digests); });
}

void BitWriter::enter(std::size_t group, Content content) {
  if (content.rows == 0) return;
  filter_.groups[group].content += content;
  ledgers_[group].unsettled_rows += content.rows;
  ledgers_[group].fill.reset();
}

// Allows half of the keys that would take the group to the next thing to be said of it.
void BitWriter::review(std::size_t group, const Notify& notify) {
  const Group& own = filter_.groups[group];
  Ledger& ledger = ledgers_[group];
  ledger.unchecked_keys = 0;
  if (ledger.was_forced) return;
  const GroupStats& fill = fill_of(group);
  const double keys = fill.estimated_keys.value_or(HUGE_VAL);
  double room = most_keys_shown(own) - keys;
  if (filter_.p && !ledger.was_above_p) {
    ledger.was_above_p = is_above_rate(fill.expected_fpr, *filter_.p);
    if (ledger.was_above_p) notify(describe_overfill(filter_, own, fill));
    // The rate rises no faster than the k-th power of the keys.
    if (!ledger.was_above_p && fill.expected_fpr > 0)
      room =
          std::min(room, keys * (std::pow(*filter_.p / fill.expected_fpr, 1.0 / own.shape.num_hashes) - 1));
  }
  if (room > 0) ledger.unchecked_keys = static_cast<std::uint64_t>(room / 2);
}

void BitWriter::settle() {
  for (std::size_t index = 0; index < ledgers_.size(); ++index) {
    Ledger& ledger = ledgers_[index];
    if (ledger.unsettled_rows == 0) continue;
    const GroupStats& fill = fill_of(index);
    count_added_keys(filter_.groups[index], ledger.settled_ones, fill,
                     std::exchange(ledger.unsettled_rows, 0));
    ledger.settled_ones = fill.bits_set;
  }
}

}  // namespace bloomtool
