#include "layout/bit/bit_layout.h"

#include <algorithm>
#include <cassert>
#include <numbers>

#include "base/error.h"
#include "layout/bit/bit_writer.h"
#include "layout/bit/insert_pass.h"
#include "layout/bit/two_pass_build.h"
#include "layout/capacity.h"

namespace bloomtool {

void BitLayout::size_filter(std::vector<std::uint64_t> capacities, const BuildTerms& terms,
                            FilterBits& filter) const {
  SizingRequest sizing = terms.sizing;
  if (!filter.hash_spec.probe_seeds.empty())
    sizing.num_hashes = static_cast<std::uint32_t>(filter.hash_spec.probe_seeds.size());
  for (std::uint64_t& capacity : capacities) capacity = sizing.capacity_for(capacity);
  const auto usable = [&](Shape shape) {
    shape.bits = filter.hash->usable_bits(round_up(shape.bits, terms.foreign ? terms.foreign->unit_bits : 1));
    return shape;
  };
  const std::vector<Shape> shapes =
      size_groups(*this, sizing, capacities, terms.foreign ? terms.foreign->shape_for : RateRule());
  for (std::size_t i = 0; i < shapes.size(); ++i) {
    Group& group = filter.groups[i];
    group.shape = usable(shapes[i]);
    group.capacity = capacities[i];
    if ((sizing.bits || sizing.total_bytes) && !sizing.capacity) {
      // Nothing was promised, so the filter counts as full when half its bits are set.
      const double half_full =
          static_cast<double>(group.shape.bits) * std::numbers::ln2 / group.shape.num_hashes;
      group.capacity = std::max(capacities[i], static_cast<std::uint64_t>(half_full));
    }
  }
  if (!sizing.capacity || terms.foreign) return;
  const std::uint64_t capacity = sizing.capacity_for(0);
  sizing.p = filter.p;
  sizing.p_is_overall = false;
  if (sizing.total_bytes) *sizing.total_bytes /= std::max<std::size_t>(shapes.size(), 1);
  filter.new_group_capacity = capacity;
  filter.new_group_shape = usable(size_groups(*this, sizing, {&capacity, 1})[0]);
}

GroupEstimate BitLayout::estimate(const SizingRequest& sizing, std::uint64_t keys) const {
  const Shape shape = size_groups(*this, sizing, {&keys, 1})[0];
  return {shape, mean_rate(shape, keys)};
}

RowCounts BitLayout::build(Runtime& runtime, KeySource& source, const BuildTerms& terms,
                           FilterBits& filter) const {
  const auto from_store = [&](KeySource& keys) { return CountedLayout::build(runtime, keys, terms, filter); };
  if (terms.distinct || filter.hash->places_probes() || !source.is_worth_reading_twice())
    return from_store(source);
  return build_in_two_passes(runtime, source, *this, terms, filter, from_store);
}

void BitLayout::fill(Runtime& runtime, const DigestStore& store, const BuildTerms& terms,
                     FilterBits& filter) const {
  size_filter(keys_to_size_for(runtime, store, terms, filter), terms, filter);
  terms.on_sized();
  filter.allocate_bits();
  insert_pass(runtime, store, *this, filter);
}

Addition BitLayout::add(Runtime& runtime, KeySource& source, FilterBits& filter) const {
  PageArena arena(runtime.store_memory(false), runtime.temp_dir);
  DigestStore store(arena, filter.hash->width(), DigestStore::partitions_for(runtime.pool.size()));
  ScanCounts scanned = count_pass(runtime, source, *filter.hash, store, filter.group_names());
  append_empty_groups(std::span(scanned.names).subspan(filter.groups.size()), filter);
  const std::vector<GroupStats> before = measure_groups(runtime, filter);
  insert_pass(runtime, store, *this, filter);
  std::vector<GroupStats> after = measure_groups(runtime, filter);

  std::vector<std::size_t> changed;
  for (std::size_t id = 0; id < filter.groups.size(); ++id) {
    Group& group = filter.groups[id];
    group.content += scanned.contents[id];
    if (scanned.contents[id].rows == 0 || !may_have_new_keys(before[id].bits_set, after[id])) continue;
    changed.push_back(id);
    count_added_keys(group, before[id].bits_set, after[id], scanned.contents[id].rows);
  }
  std::optional<std::string> overfill = describe_overfill(filter, after, changed, RowsKnown::yes);
  return {std::move(scanned.rows), std::move(after), std::move(overfill)};
}

std::unique_ptr<LayoutWriter> BitLayout::writer(FilterBits& filter) const {
  return std::make_unique<BitWriter>(*this, filter);
}

void BitLayout::combine(Runtime& runtime, FilterBits& filter, std::span<const Group* const> partners,
                        Combination how) const {
  constexpr std::size_t kStripeWords = 128 * kKiB;
  std::vector<std::pair<std::size_t, std::size_t>> stripes;
  for (std::size_t group = 0; group < partners.size(); ++group) {
    if (partners[group] == nullptr && how == Combination::unite) continue;
    assert(partners[group] == nullptr || partners[group]->shape == filter.groups[group].shape);
    for (std::size_t at = 0; at < filter.groups[group].words().size(); at += kStripeWords)
      stripes.emplace_back(group, at);
  }
  runtime.pool.for_each(stripes.size(), [&](std::size_t stripe, unsigned /*worker*/) {
    const auto [group, start] = stripes[stripe];
    std::span<std::uint64_t> own = filter.groups[group].words().subspan(start);
    own = own.first(std::min(own.size(), kStripeWords));
    if (partners[group] == nullptr) return std::fill(own.begin(), own.end(), 0);
    const std::uint64_t* theirs = partners[group]->words().data() + start;
    how == Combination::intersect
        ? std::transform(own.begin(), own.end(), theirs, own.begin(), std::bit_and())
        : std::transform(own.begin(), own.end(), theirs, own.begin(), std::bit_or());
  });
}

void BitLayout::list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                                  ByteRanges& ranges) const {
  ranges.emplace_back(region(filter.groups[group], *digest, *digest));
}

}  // namespace bloomtool
