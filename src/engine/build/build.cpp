#include "engine/build/build.h"

#include <numbers>

#include "base/utf8.h"
#include "format/foreign.h"
#include "hash/functions.h"
#include "layout/insert_pass.h"
#include "layout/scalable_build.h"
#include "layout/static_build.h"
#include "runtime/distinct_pass.h"

namespace bloomtool {
namespace {

constexpr std::size_t kRatings = 10;

// The counts that the groups are sized for, after setting each group's own number of keys.
std::vector<std::uint64_t> keys_to_size_for(Runtime& runtime, const DigestStore& store,
                                            const BuildRequest& request, FilterSet& set) {
  std::vector<std::uint64_t> counts;
  for (const Group& group : set.bits.groups) {
    const std::uint64_t rows = group.content.rows;
    counts.push_back(rows);
    if (!request.plan || (rows == 0 && request.plan->rows.empty())) continue;
    const auto planned = request.plan->rows.find(group.name);
    counts.back() = planned == request.plan->rows.end() ? 0 : planned->second;
    if (rows > counts.back()) {
      fail(Fault::mismatch,
           {"this share has {} in the group {}, and {} counted {} in all", counted(rows, "row"),
            excerpt(group.name), setting::kSizesFrom, with_commas(counts.back())},
           "count every share, this one too");
    }
  }
  const std::optional<std::uint64_t> capacity = request.sizing.capacity;
  const auto exceeds = [&] {
    return capacity && std::any_of(counts.begin(), counts.end(), [&](auto n) { return n > *capacity; });
  };
  // More rows than the stated capacity may still be few enough keys.
  if (request.distinct || (exceeds() && !request.plan)) {
    counts = count_distinct(runtime, store, counts.size());
    for (std::size_t i = 0; i < counts.size(); ++i) set.bits.groups[i].keys = counts[i];
  }
  if (exceeds())
    runtime.notify(
        {"a group has more keys than {}, and is sized for the keys that it has", setting::kCapacity});
  return counts;
}

void size_bit_filters(const BitLayout& layout, std::vector<std::uint64_t> capacities,
                      const BuildRequest& request, FilterSet& set) {
  SizingRequest sizing = request.sizing;
  const ForeignFormat* format = foreign_format(set.provenance.format);
  if (!set.bits.hash_spec.probe_seeds.empty())
    sizing.num_hashes = static_cast<std::uint32_t>(set.bits.hash_spec.probe_seeds.size());
  for (std::uint64_t& capacity : capacities) capacity = sizing.capacity_for(capacity);
  const auto usable = [&](Shape shape) {
    shape.bits = set.bits.hash->usable_bits(round_up(shape.bits, format != nullptr ? format->unit_bits : 1));
    return shape;
  };
  const std::vector<Shape> shapes =
      size_groups(layout, sizing, capacities, format != nullptr ? format->shape_for : RateRule());
  for (std::size_t i = 0; i < shapes.size(); ++i) {
    Group& group = set.bits.groups[i];
    group.shape = usable(shapes[i]);
    group.capacity = capacities[i];
    if ((sizing.bits || sizing.total_bytes) && !sizing.capacity) {
      // Nothing was promised, so the filter counts as full when half its bits are set.
      const double half_full =
          static_cast<double>(group.shape.bits) * std::numbers::ln2 / group.shape.num_hashes;
      group.capacity = std::max(capacities[i], static_cast<std::uint64_t>(half_full));
    }
  }
  if (!sizing.capacity || format != nullptr) return;
  const std::uint64_t capacity = sizing.capacity_for(0);
  sizing.p = set.bits.p;
  sizing.p_is_overall = false;
  if (sizing.total_bytes) *sizing.total_bytes /= std::max<std::size_t>(shapes.size(), 1);
  set.bits.new_group_capacity = capacity;
  set.bits.new_group_shape = usable(size_groups(layout, sizing, {&capacity, 1})[0]);
}

void record_plan(const GroupCounts& plan, FilterSet& set) {
  std::uint64_t identity = 0;
  for (const auto& [name, rows] : plan.rows) {
    identity = xxh3_64(name, identity + rows);
    set.provenance.planned_rows += rows;
  }
  set.provenance.plan = identity | 1;
}

void start_scalable(const SizingRequest& sizing, FilterSet& set) {
  if (sizing.p_is_overall && set.provenance.columns.grouped && !set.provenance.columns.ratings) {
    fail(Fault::request,
         {"{} needs the number of groups, which {} does not know in advance", setting::kPOverall,
          setting::kLayout("scalable")},
         {"divide {} yourself", setting::kP});
  }
  set.bits.p = sizing.group_rate(set.provenance.columns.ratings ? kRatings : 1);
  set.bits.new_group_capacity =
      std::max<std::uint64_t>(sizing.capacity_for(sizing.capacity ? 0 : kDefaultFirstLayer), 1);
}

}  // namespace

void build_from_store(Runtime& runtime, const DigestStore& store, const Census& census,
                      const BuildRequest& request, FilterSet& set, const SizeCheck& check) {
  set.bits.groups.resize(census.names.size());
  for (std::size_t group_id = 0; group_id < set.bits.groups.size(); ++group_id) {
    set.bits.groups[group_id].name = census.names[group_id];
    set.bits.groups[group_id].content = census.contents[group_id];
    set.bits.groups[group_id].keys = census.contents[group_id].rows;
  }
  set.bits.p = request.sizing.group_rate(set.bits.groups.size());
  const BitLayout* layout = as_bit_layout(set.bits.layout);
  if (layout == nullptr) return build_static(runtime, store, request.sizing, set.bits);
  size_bit_filters(*layout, keys_to_size_for(runtime, store, request, set), request, set);
  if (request.plan) record_plan(*request.plan, set);
  if (check) check(set);
  set.bits.allocate_bits();
  insert_pass(runtime, store, set.bits);
  set.bits.sort_groups();
}

BuildResult build(Runtime& runtime, KeySource& source, const BuildRequest& request, const SizeCheck& check) {
  BuildResult result{start_filter(request, source.rules()), {}};
  FilterSet& set = result.set;
  if (set.bits.layout == &scalable_layout()) {
    start_scalable(request.sizing, set);
    result.rows = insert_scalable(runtime, source, set.bits);
  } else {
    std::vector<std::string> planned_names;
    if (request.plan && request.plan->rules.origin != KeyOrigin::undecided) {
      const auto difference = rules_difference(request.plan->rules, set.row_rules());
      if (set.provenance.columns.origin == KeyOrigin::undecided) {
        set.provenance.columns.grouped = request.plan->rules.grouped;
      } else if (difference) {
        fail(Fault::mismatch,
             {"the counts of {} and this build differ in {}", setting::kSizesFrom, *difference},
             "give both the same options");
      }
      for (const auto& [name, rows] : request.plan->rows) planned_names.push_back(name);
    }
    const bool needs_scratch =
        as_bit_layout(set.bits.layout) == nullptr || request.distinct || request.sizing.capacity;
    PageArena arena(runtime.store_memory(needs_scratch), runtime.temp_dir);
    DigestStore store(arena, set.bits.hash->width(), DigestStore::partitions_for(runtime.pool.size()));
    const Census census = count_pass(runtime, source, *set.bits.hash, &store, planned_names);
    result.rows = census.rows;
    build_from_store(runtime, store, census, request, set, check);
  }
  set.provenance.inputs = source.records();
  return result;
}

}  // namespace bloomtool
