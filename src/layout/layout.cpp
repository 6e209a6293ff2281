#include "layout/layout.h"

#include <array>
#include <cmath>

#include "base/error.h"
#include "layout/parts.h"
#include "simd/kernels.h"

namespace bloomtool {

const Layout& Layout::for_hash(const HashScheme& hash) const {
  if (hash.places_probes())
    fail(Fault::unsupported, {"the {} layout cannot use a hash that places its own probes", name()});
  return *this;
}

void Layout::check(const SizingRequest& sizing) const {
  refuse_if(sizing.num_hashes.has_value(), setting::kNumHashes, "it chooses its own probes");
}

void Layout::refuse_if(bool is_given, const Message& choice, const Message& reason) const {
  refuse_together_if(is_given, choice, setting::kLayout(name()), reason);
}

void Layout::require_rate(const SizingRequest& sizing, const Message& reason) const {
  Layout::check(sizing);
  refuse_if(!sizing.by_rate(), "a given size", reason);
}

void Layout::start_open_ended(const BuildTerms& terms, FilterBits& filter) const {
  const SizingRequest& sizing = terms.sizing;
  if (sizing.p_is_overall && !terms.most_groups) {
    fail(Fault::request,
         {"{} needs the number of groups, which {} does not know in advance", setting::kPOverall,
          setting::kLayout(name())},
         {"divide {} yourself", setting::kP});
  }
  filter.p = sizing.group_rate(terms.most_groups.value_or(1));
  filter.new_group_capacity =
      std::max<std::uint64_t>(sizing.capacity_for(sizing.capacity ? 0 : kFirstCapacity), 1);
}

void Layout::build_from(Runtime& /*runtime*/, const DigestStore& /*store*/, const ScanCounts& /*scanned*/,
                        const BuildTerms& /*terms*/, FilterBits& /*filter*/) const {
  fail(Fault::unsupported, {"the {} layout cannot be built from stored digests", name()});
}

std::unique_ptr<PartBuilder> Layout::part_builder() const { return nullptr; }

Addition Layout::add(Runtime& /*runtime*/, KeySource& /*source*/, FilterBits& /*filter*/) const {
  fail(Fault::unsupported, {"the {} layout cannot take more keys", name()});
}

std::unique_ptr<LayoutWriter> Layout::writer(FilterBits& /*filter*/) const {
  fail(Fault::unsupported, {"the {} layout cannot take more keys in memory", name()});
}

void Layout::insert(const FilterBits& /*filter*/, std::size_t /*group*/, Digests /*digests*/) const {
  fail(Fault::unsupported, {"the {} layout cannot take bare digests", name()});
}

std::optional<std::string> Layout::shape_difference(const Group& one, const Group& other) const {
  if (one.shape.bits != other.shape.bits)
    return text("size (m = {} and {} bits)", one.shape.bits, other.shape.bits);
  if (one.shape.num_hashes != other.shape.num_hashes)
    return text("the number of hashes (k = {} and {})", one.shape.num_hashes, other.shape.num_hashes);
  return std::nullopt;
}

void Layout::combine(Runtime& /*runtime*/, FilterBits& /*filter*/, std::span<const Group* const> /*partners*/,
                     Combination /*how*/) const {
  fail(Fault::unsupported, {"the {} layout cannot be merged", name()});
}

void Layout::list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* /*digest*/,
                               ByteRanges& ranges) const {
  ranges.emplace_back(filter.groups_share_data() ? filter.table.data : filter.groups[group].data);
}

bool Layout::holds(const FilterBits& filter, std::size_t group, const std::uint64_t* digest) const {
  std::array<std::uint32_t, 1 + kHitPadding> hits;
  return find(filter, group, {digest, 1, filter.hash->width()}, hits.data()) > 0;
}

std::unique_ptr<KeyPath> Layout::key_path(const FilterBits& /*filter*/, std::size_t /*group*/,
                                          bool /*trims*/) const {
  return nullptr;
}

void Layout::find_in(const FilterBits& filter, std::span<const std::uint32_t> groups, Digests digests,
                     std::vector<Hit>& hits) const {
  std::vector<std::uint32_t> found(digests.count + kHitPadding);
  for (const std::uint32_t group : groups) {
    const std::size_t count = find(filter, group, digests, found.data());
    for (std::size_t i = 0; i < count; ++i) hits.push_back({found[i], group});
  }
}

double Layout::any_group_fpr(std::span<const GroupStats> stats) const {
  double log_none = 0;
  for (const GroupStats& group : stats) log_none += std::log1p(-group.expected_fpr);
  return std::abs(std::expm1(log_none));
}

std::vector<GroupStats> measure_groups(Runtime& runtime, const FilterBits& filter) {
  std::vector<GroupStats> stats(filter.groups.size());
  runtime.pool.for_each(stats.size(), [&](std::size_t group, unsigned /*worker*/) {
    stats[group] = filter.layout->stats(filter, group);
  });
  return stats;
}

}  // namespace bloomtool
