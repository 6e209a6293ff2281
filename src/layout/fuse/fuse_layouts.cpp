// `fuse` has a table for each group, holding zeros. `map` has one table, holding group numbers.

#include <algorithm>
#include <cmath>

#include "filter/error_models.h"
#include "layout/fuse/fuse_solver.h"
#include "layout/fuse/fuse_table.h"
#include "layout/static/static_layout.h"

namespace bloomtool {
namespace {

// Calls visit(index, value) for each digest.
template <typename Visit>
void for_each_value(const Group& table, Digests digests, Visit visit) {
  std::array<std::uint64_t, 256> values;
  for (std::size_t start = 0; start < digests.count; start += values.size()) {
    const Digests batch = digests.slice(start, std::min(values.size(), digests.count - start));
    FuseTable(table).look_up(batch, values.data());
    for (std::size_t i = 0; i < batch.count; ++i) visit(static_cast<std::uint32_t>(start + i), values[i]);
  }
}

std::size_t find_value(const Group& table, std::uint64_t wanted, Digests digests, std::uint32_t* hits) {
  std::size_t found = 0;
  for_each_value(table, digests, [&](std::uint32_t index, std::uint64_t value) {
    hits[found] = index;
    found += static_cast<std::size_t>(value == wanted);
  });
  return found;
}

GroupStats static_stats(const Group& group, const Group& table) {
  const double rate = std::ldexp(1, -static_cast<int>(FuseTable(table).cell_bits()));
  return {std::nullopt, static_cast<double>(group.keys.value_or(0)), table.data.empty() ? 0 : rate};
}

class FuseTableLayout : public StaticLayout {
 public:
  GroupEstimate estimate(const SizingRequest& sizing, std::uint64_t keys) const final {
    const std::uint64_t cell_bits = cell_format(sizing, keys, keys, 1);
    // A shared table's digests have 128 bits, and do not collide.
    return {{table_bits(keys, cell_bits), kFuseProbes},
            std::ldexp(1, -static_cast<int>(cell_bits)) + (shares_table() ? 0 : digest_collision_rate(keys))};
  }

  std::uint32_t probes() const final { return kFuseProbes; }
  std::uint64_t cell_format(const SizingRequest& sizing, std::uint64_t keys, std::uint64_t all_keys,
                            std::size_t groups) const final {
    const std::size_t values = shares_table() ? groups : 0;
    if (const std::optional<double> p = sizing.group_rate(groups)) return fuse_cell_bits(*p, values);
    const std::uint64_t granted =
        sizing.group_bits(keys, all_keys) * (sizing.bits && values > 0 ? groups : 1);
    unsigned bits = kWidestCell;
    while (bits > fuse_cell_bits(0.5, values) && fuse_bits(keys, bits) > granted) --bits;
    return bits;
  }
  std::uint64_t table_bits(std::uint64_t keys, std::uint64_t cell_bits) const final {
    return fuse_bits(keys, static_cast<unsigned>(cell_bits));
  }
  std::uint64_t shard_bytes(std::uint64_t description, std::uint64_t cell_bits) const final {
    return FuseShard::unpack(description).bytes(static_cast<unsigned>(cell_bits));
  }
  std::unique_ptr<ShardSolver> solver() const final { return std::make_unique<FuseSolver>(); }
};

class FuseLayout : public FuseTableLayout {
 public:
  std::string_view name() const override { return "fuse"; }
  LayoutTraits traits() const override { return {}; }

  bool is_valid(const FilterBits& filter) const override {
    return std::all_of(filter.groups.begin(), filter.groups.end(),
                       [](const Group& group) { return FuseTable(group).is_valid(); });
  }
  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    return find_value(filter.groups[group], 0, digests, hits);
  }
  void list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                         ByteRanges& ranges) const override {
    FuseTable(filter.groups[group]).list_probed_bytes({digest, 1, filter.hash->width()}, ranges);
  }
  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    return static_stats(filter.groups[group], filter.groups[group]);
  }
};

class MapLayout : public FuseTableLayout {
 public:
  std::string_view name() const override { return "map"; }
  // Two keys with one digest would have to share a group, so the digest is wide.
  LayoutTraits traits() const override { return {.own_hash = kWideHash}; }
  bool shares_table() const override { return true; }

  bool is_valid(const FilterBits& filter) const override {
    const FuseTable table(filter.table);
    return table.is_valid() && (filter.groups.size() >> table.cell_bits()) == 0;
  }
  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    return find_value(filter.table, group, digests, hits);
  }
  void find_in(const FilterBits& filter, std::span<const std::uint32_t> groups, Digests digests,
               std::vector<Hit>& hits) const override {
    const bool all = groups.size() == filter.groups.size();
    for_each_value(filter.table, digests, [&](std::uint32_t index, std::uint64_t value) {
      if (value < filter.groups.size() && (all || std::binary_search(groups.begin(), groups.end(), value))) {
        hits.push_back({index, static_cast<std::uint32_t>(value)});
      }
    });
  }
  void list_probed_bytes(const FilterBits& filter, std::size_t /*group*/, const std::uint64_t* digest,
                         ByteRanges& ranges) const override {
    FuseTable(filter.table).list_probed_bytes({digest, 1, filter.hash->width()}, ranges);
  }
  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    return static_stats(filter.groups[group], filter.table);
  }
  // A stranger gets at most one group, so the chances add.
  double any_group_fpr(std::span<const GroupStats> stats) const override {
    return stats.empty() ? 0 : stats.front().expected_fpr * static_cast<double>(stats.size());
  }
};

const FuseLayout kFuse;
const MapLayout kMap;

}  // namespace

const Layout& kFuseLayout = kFuse;
const Layout& kMapLayout = kMap;

}  // namespace bloomtool
