#include "layout/writer.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/error.h"
#include "base/text.h"
#include "filter/sizing.h"
#include "keys/count_pass.h"
#include "layout/layouts.h"

namespace bloomtool {
namespace {

// Chance passes four standard deviations once in 30,000 times.
double chance_margin(const Group& group, std::uint64_t keys) {
  return 4 * estimate_deviation(group.shape, keys);
}

// Keys that set no new bit were there already, unless the group is so full that none could.
bool may_have_new_keys(std::optional<std::uint64_t> ones_before, const GroupStats& after) {
  return after.bits_set != ones_before || !after.estimated_keys;
}

// With as many digits as it takes to tell it from p.
std::string rate_beside(double rate, double p) {
  int digits = 3;
  while (digits < 8 && text("{:.{}g}", rate, digits) == text("{:.3g}", p)) ++digits;
  return text("{:.{}g}", rate, digits);
}

class OrderedWriter : public LayoutWriter {
 public:
  OrderedWriter(const OrderedLayout& layout, FilterBits& filter)
      : layout_(layout), filter_(filter), p_(filter.p.value_or(kDefaultRate)) {}

  void append_groups(std::span<const std::string> names) override {
    for (const std::string& name : names) {
      Group group{name, 0, {}, {}, {}, {}, {}};
      layout_.start(group, filter_.new_group_capacity.value_or(1), p_);
      filter_.groups.push_back(std::move(group));
    }
  }

  void insert(Runtime& /*runtime*/, const Arrivals& arrivals, const OverfillPolicy& /*policy*/) override {
    insert_runs(arrivals, [&](std::size_t group, Digests digests, std::uint8_t* is_new) {
      layout_.take(filter_.groups[group], p_, digests, is_new);
    });
    enter_contents(arrivals, filter_);
  }

  bool try_insert(std::size_t group, const std::uint64_t* digest, bool /*force*/) override {
    layout_.take(filter_.groups[group], p_, {digest, 1, filter_.hash->width()}, nullptr);
    filter_.groups[group].content += {1, *digest};
    return true;
  }

  void settle() override {
    for (Group& group : filter_.groups) layout_.settle(group);
  }

 private:
  const OrderedLayout& layout_;
  FilterBits& filter_;
  double p_;
};

RowCounts insert_in_order(Runtime& runtime, KeySource& source, std::size_t batch_records,
                          FilterBits& filter) {
  StreamInserter inserter(runtime, source, filter, StreamInserter::Named::at_finish);
  Records pending(filter.hash->width());
  RowCounts rows = scan_chunks(runtime, source, *filter.hash, [&](const Records& chunk) {
    if (batch_records == 0) return inserter.insert(chunk, {});
    pending.append(chunk.digests(), chunk.group_ids);
    if (pending.size() < batch_records) return;
    inserter.insert(pending, {});
    pending.resize(0);
  });
  inserter.insert(pending, {});
  inserter.finish();
  inserter.writer().settle();
  return rows;
}

}  // namespace

std::uint64_t keys_without_repeats(const Group& group, const GroupStats& stats, std::uint64_t sum) {
  if (!stats.estimated_keys) return sum;
  const double shown = *stats.estimated_keys;
  const double margin = chance_margin(group, std::min(sum, static_cast<std::uint64_t>(shown) + 1));
  return shown < static_cast<double>(sum) - margin - 0.5 ? static_cast<std::uint64_t>(std::llround(shown))
                                                         : sum;
}

void count_added_keys(Group& group, std::optional<std::uint64_t> ones_before, const GroupStats& after,
                      std::uint64_t rows) {
  if (group.keys && may_have_new_keys(ones_before, after))
    group.keys = keys_without_repeats(group, after, *group.keys + rows);
}

double most_keys_shown(const Group& group) {
  const std::uint64_t capacity = group.capacity.value_or(0);
  return group.capacity ? static_cast<double>(capacity) + chance_margin(group, capacity) : HUGE_VAL;
}

bool is_overfull(const Group& group, const GroupStats& fill) {
  if (group.capacity && fill.load) return *fill.load > *group.capacity;
  return group.capacity && (!fill.estimated_keys || *fill.estimated_keys > most_keys_shown(group));
}

std::string describe_overfill(const FilterBits& filter, const Group& group, const GroupStats& fill) {
  return text("the group {} has a capacity of {}, and with {} its false-positive rate is {}{}",
              excerpt(group.name), counted(group.capacity.value_or(0), "key"),
              fill.estimated_keys
                  ? "about " + with_commas(static_cast<std::uint64_t>(std::ceil(*fill.estimated_keys)))
                  : "every bit set",
              rate_beside(fill.expected_fpr, filter.p.value_or(0)),
              filter.p ? text(", where p is {:.3g}", *filter.p) : "");
}

std::optional<std::string> describe_overfill(const FilterBits& filter, std::span<const GroupStats> stats,
                                             std::span<const std::size_t> groups) {
  std::optional<std::size_t> worst;
  for (const std::size_t index : groups) {
    const Group& group = filter.groups[index];
    if (!stats[index].load && fits_by_rows(group, 0)) continue;
    if (is_overfull(group, stats[index]) &&
        (!worst || stats[index].expected_fpr > stats[*worst].expected_fpr)) {
      worst = index;
    }
  }
  if (!worst) return std::nullopt;
  return describe_overfill(filter, filter.groups[*worst], stats[*worst]);
}

void insert_runs(
    const Arrivals& arrivals,
    const std::function<void(std::size_t group, Digests digests, std::uint8_t* is_new)>& insert) {
  assert(arrivals.records != nullptr);
  const Records& records = *arrivals.records;
  if (arrivals.groups.size() == 1) return insert(arrivals.groups[0], records.digests(), arrivals.is_new);
  RecordSorter sorter(records.width, arrivals.groups.size());
  if (arrivals.is_new == nullptr) {
    for (const RecordSorter::Run& run : sorter.sort_by_group(records))
      insert(arrivals.groups[run.key], run.digests, nullptr);
    return;
  }
  // Each record takes its number along, in the place of its group's id.
  Records numbered = records;
  std::iota(numbered.group_ids.begin(), numbered.group_ids.end(), 0);
  std::vector<std::uint8_t> is_new(records.size());
  for (const RecordSorter::Run& run : sorter.sort_by(numbered, records.group_ids)) {
    insert(arrivals.groups[run.key], run.digests, is_new.data());
    for (std::size_t i = 0; i < run.digests.count; ++i) arrivals.is_new[run.group_ids[i]] = is_new[i];
  }
}

void enter_contents(const Arrivals& arrivals, FilterBits& filter) {
  for (std::size_t id = 0; id < arrivals.groups.size(); ++id)
    filter.groups[arrivals.groups[id]].content += arrivals.contents[id];
}

void conclude_removal(const Arrivals& arrivals, std::span<const std::size_t> absent, bool force,
                      FilterBits& filter, void (*put_back)(Group&, const std::uint64_t*)) {
  const Digests digests = arrivals.records->digests();
  auto next_absent = absent.begin();
  for (std::size_t i = 0; i < digests.count; ++i) {
    if (next_absent != absent.end() && *next_absent == i) {
      ++next_absent;
      continue;
    }
    Group& group = filter.groups[arrivals.groups[arrivals.records->group_ids[i]]];
    if (!absent.empty() && !force) {
      put_back(group, digests[i]);
    } else if (group.content.rows > 0) {
      // An intersection has keys that no row accounts for.
      group.content = {group.content.rows - 1, group.content.digest_sum - *digests[i]};
    }
  }
}

void require_size_for_groups(std::span<const std::string> names, const FilterBits& filter) {
  if (names.empty() || filter.new_group_capacity) return;
  fail(Fault::full,
       {"the input has a new group, {}, and the filter has no size for one",
        excerpt(*std::min_element(names.begin(), names.end()))},
       {"Build it with {}, {}", setting::kCapacity, layout_settings_that(&LayoutTraits::grows)});
}

std::vector<std::size_t> LayoutWriter::remove(const Arrivals& /*arrivals*/, bool /*force*/) {
  fail(Fault::unsupported, "this layout cannot remove keys");
}

Addition add_through_store(Runtime& runtime, KeySource& source, FilterBits& filter,
                           const std::function<void(const DigestStore&)>& insert) {
  DigestStore store(runtime, filter.hash->width());
  ScanCounts scanned = count_pass(runtime, source, *filter.hash, store, filter.group_names());
  writer_for(filter)->append_groups(std::span(scanned.names).subspan(filter.groups.size()));
  const std::vector<GroupStats> before = measure_groups(runtime, filter);
  insert(store);
  std::vector<GroupStats> after = measure_groups(runtime, filter);

  std::vector<std::size_t> changed;
  for (std::size_t id = 0; id < filter.groups.size(); ++id) {
    Group& group = filter.groups[id];
    group.content += scanned.contents[id];
    if (after[id].load) {
      if (after[id].load > before[id].load) changed.push_back(id);
    } else if (scanned.contents[id].rows > 0 && may_have_new_keys(before[id].bits_set, after[id])) {
      changed.push_back(id);
      count_added_keys(group, before[id].bits_set, after[id], scanned.contents[id].rows);
    }
  }
  std::optional<std::string> overfill = describe_overfill(filter, after, changed);
  return {scanned.rows, std::move(after), std::move(overfill)};
}

StreamInserter::StreamInserter(Runtime& runtime, KeySource& source, FilterBits& filter, Named named)
    : runtime_(runtime), source_(source), filter_(filter), named_(named), writer_(writer_for(filter)) {
  seed_group_names(source, filter.group_names());
  if (!source.is_grouped()) ensure_groups(1);
}

void StreamInserter::ensure_groups(std::size_t count) {
  const std::size_t known = filter_.groups.size();
  if (count <= known) return;
  writer_->append_groups(named_ == Named::at_once ? source_.group_names().names(known, count - known)
                                                  : std::vector<std::string>(count - known));
}

void StreamInserter::insert(const Records& records, const OverfillPolicy& policy, std::uint8_t* is_new) {
  if (records.size() == 0) return;
  contents_.clear();
  tally(records.digests(), records.group_ids, contents_);
  while (contents_.back().rows == 0) contents_.pop_back();
  ensure_groups(contents_.size());
  indexes_.resize(contents_.size());
  std::iota(indexes_.begin(), indexes_.end(), 0);
  writer_->insert(runtime_,
                  {.records = &records, .contents = contents_, .groups = indexes_, .is_new = is_new}, policy);
}

void StreamInserter::finish() {
  ensure_groups(source_.group_names().size());
  if (named_ == Named::at_once) return;
  std::vector<std::string> names = source_.group_names().take_names();
  for (std::size_t id = 0; id < names.size(); ++id) filter_.groups[id].name = std::move(names[id]);
}

RowCounts OrderedLayout::build(Runtime& runtime, KeySource& source, const BuildTerms& terms,
                               FilterBits& filter) const {
  const SizingRequest& sizing = terms.sizing;
  sizing.set_rates(filter, 1);
  // Such a filter is there to tell repeats, where a false positive loses a row.
  if (filter.has_default_rate && lowest_rate() && (traits().forgets || !source.has_rows()))
    filter.use_own_rate(lowest_rate());
  filter.new_group_capacity = std::max<std::uint64_t>(
      sizing.capacity_for(sizing.capacity ? 0 : first_capacity(source.is_grouped())), 1);
  SizingRequest of_group;
  of_group.p = filter.p;
  check(of_group);
  return insert_in_order(runtime, source, batch_records(), filter);
}

Addition OrderedLayout::add(Runtime& runtime, KeySource& source, FilterBits& filter) const {
  RowCounts rows = insert_in_order(runtime, source, batch_records(), filter);
  return {rows, measure_groups(runtime, filter)};
}

std::unique_ptr<LayoutWriter> OrderedLayout::writer(FilterBits& filter) const {
  return std::make_unique<OrderedWriter>(*this, filter);
}

}  // namespace bloomtool
