#include "engine/build/add.h"

#include "base/utf8.h"
#include "engine/lookup/lookup.h"
#include "keys/count_pass.h"
#include "layout/capacity.h"
#include "layout/insert_pass.h"
#include "layout/scalable_build.h"

namespace bloomtool {
namespace {

void create_new_groups(const Census& census, FilterSet& set) {
  const std::size_t before = set.bits.groups.size();
  for (std::size_t group_id = before; group_id < census.names.size(); ++group_id) {
    if (!set.bits.new_group_capacity) {
      fail(Fault::full,
           {"the input has a new group, {}, and the filter has no size for one, so nothing was changed",
            excerpt(
                *std::min_element(census.names.data() + before, census.names.data() + census.names.size()))},
           {"build it with {} or {}", setting::kCapacity, setting::kLayout("scalable")});
    }
    set.bits.groups.push_back(
        {census.names[group_id], 0, set.bits.new_group_capacity, {}, set.bits.new_group_shape, {}, {}});
  }
  set.bits.allocate_bits();
  if (!set.bits.layout->is_valid(set.bits)) fail(Fault::full, "the filter's size for new groups is damaged");
}

RowCounts add_to_bits(Runtime& runtime, KeySource& source, FilterSet& set, bool force) {
  PageArena arena(runtime.store_memory(false), runtime.temp_dir);
  DigestStore store(arena, set.bits.hash->width(), DigestStore::partitions_for(runtime.pool.size()));
  const Census census = count_pass(runtime, source, *set.bits.hash, &store, set.bits.group_names());
  create_new_groups(census, set);
  const std::vector<GroupStats> before = measure_groups(runtime, set.bits);
  insert_pass(runtime, store, set.bits);
  const std::vector<GroupStats> after = measure_groups(runtime, set.bits);
  std::vector<std::size_t> changed;
  for (std::size_t index = 0; index < set.bits.groups.size(); ++index) {
    Group& group = set.bits.groups[index];
    group.content += census.contents[index];
    // A filter that is already full sets no new bit, whatever is added.
    if (census.contents[index].rows == 0 ||
        (after[index].bits_set == before[index].bits_set && after[index].estimated_keys))
      continue;
    changed.push_back(index);
    if (group.keys)
      group.keys = keys_without_repeats(group, after[index], *group.keys + census.contents[index].rows);
  }
  check_capacity(set, after, changed, force, runtime.notify);
  set.bits.sort_groups();
  return census.rows;
}

}  // namespace

void require_addable(const FilterSet& set, const std::string& name) {
  if (!set.provenance.is_native()) {
    fail(Fault::unsupported,
         {"{} is in the {} format, which stores no key rules to add by", name, set.provenance.format},
         "build the new keys at the same size, and merge");
  }
  if (as_bit_layout(set.bits.layout) == nullptr && set.bits.layout != &scalable_layout()) {
    fail(Fault::unsupported,
         {"{} has the static {} layout, which is solved for all its keys at once and cannot take more", name,
          set.bits.layout->name()},
         {"build it again, or use {}", setting::kLayout("scalable")});
  }
}

RowCounts add_keys(Runtime& runtime, KeySource& source, FilterSet& set, bool force) {
  if (set.provenance.columns.origin == KeyOrigin::undecided) {
    // A filter built from nothing takes its rules from the first rows that it meets.
    if (set.provenance.columns.grouped != source.rules().grouped) set.bits.groups.clear();
    set.use_row_rules(source.rules());
    set.bits.use_hash(set.bits.hash_spec, set.key_rules.key_type);
    if (set.provenance.columns.origin != KeyOrigin::undecided)
      set.provenance.inputs = dialects_of(set.provenance.inputs);
  }
  set.provenance.leave_plan();
  const RowCounts rows = set.bits.layout == &scalable_layout() ? insert_scalable(runtime, source, set.bits)
                                                               : add_to_bits(runtime, source, set, force);
  const std::vector<InputSpec> records = source.records();
  set.provenance.inputs.insert(set.provenance.inputs.end(), records.begin(), records.end());
  return rows;
}

}  // namespace bloomtool
