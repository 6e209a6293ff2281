#include "layout/fingerprint/multiset_writer.h"

#include <cassert>

#include "layout/capacity.h"
#include "layout/fingerprint/multiset.h"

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

}  // namespace

MultisetWriter::MultisetWriter(FilterBits& filter) : filter_(filter) {
  for (const Group& group : filter.groups) FingerprintTable(group).require_sound();
}

void MultisetWriter::append_groups(std::span<const std::string> names) {
  if (!names.empty()) require_size_for_groups(names, filter_);
  for (const std::string& name : names) {
    Group group{name, {}, {}, {}, {}, {}, {}};
    start_multiset(group, filter_.new_group_capacity.value_or(1), filter_.p.value_or(kDefaultRate));
    filter_.groups.push_back(std::move(group));
  }
}

void MultisetWriter::insert(Runtime& runtime, const Arrivals& arrivals, const OverfillPolicy& policy) {
  assert(arrivals.is_new == nullptr && arrivals.draft == nullptr);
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
  for (std::size_t id = 0; id < arrivals.groups.size(); ++id)
    filter_.groups[arrivals.groups[id]].content += arrivals.contents[id];
}

void MultisetWriter::take_back(const Arrivals& arrivals) {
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

bool MultisetWriter::try_insert(std::size_t group, const std::uint64_t* digest, bool /*force*/) {
  Group& own = filter_.groups[group];
  if (own.parameters[kDistinct] >= own.capacity) return false;
  add_copy(own, *digest);
  own.content += {1, *digest};
  return true;
}

std::vector<std::size_t> MultisetWriter::remove(const Arrivals& arrivals, bool force) {
  const Records& records = *arrivals.records;
  std::vector<std::size_t> absent;
  for_each_record(filter_, records, arrivals.groups, [&](std::size_t number, Group* group) {
    if (group == nullptr || !remove_copy(*group, records.words[number])) absent.push_back(number);
  });
  auto next_absent = absent.begin();
  for (std::size_t i = 0; i < records.size(); ++i) {
    if (next_absent != absent.end() && *next_absent == i) {
      ++next_absent;
      continue;
    }
    Group& group = filter_.groups[arrivals.groups[records.group_ids[i]]];
    if (!absent.empty() && !force) {
      add_copy(group, records.words[i]);
    } else if (group.content.rows > 0) {
      // An intersection has keys that no row accounts for.
      group.content = {group.content.rows - 1, group.content.digest_sum - records.words[i]};
    }
  }
  return absent;
}

void MultisetWriter::settle() {
  for (Group& group : filter_.groups) TableEditor(group).pack_overflow();
}

}  // namespace bloomtool
