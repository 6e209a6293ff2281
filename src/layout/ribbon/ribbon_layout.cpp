// `ribbon` has a table for each group.

#include <algorithm>

#include "filter/error_models.h"
#include "layout/ribbon/ribbon_sizing.h"
#include "layout/ribbon/ribbon_solver.h"
#include "layout/ribbon/ribbon_table.h"
#include "layout/static/static_layout.h"

namespace bloomtool {
namespace {

class RibbonLayout : public StaticLayout {
 public:
  std::string_view name() const override { return "ribbon"; }
  LayoutTraits traits() const override { return {}; }

  GroupEstimate estimate(const SizingRequest& sizing, std::uint64_t keys) const override {
    const auto [bits, rate] = estimate_ribbon(RibbonCells::unpack(cell_format(sizing, keys, keys, 1)), keys);
    return {{bits, probes()}, rate};
  }

  std::uint32_t probes() const override { return 1; }
  std::uint64_t cell_format(const SizingRequest& sizing, std::uint64_t keys, std::uint64_t all_keys,
                            std::size_t groups) const override {
    const std::optional<double> p = sizing.group_rate(groups);
    return (p ? ribbon_cells_for_rate(*p, keys)
              : ribbon_cells_for_size(sizing.group_bits(keys, all_keys), keys))
        .packed();
  }
  std::uint64_t table_bits(std::uint64_t keys, std::uint64_t format) const override {
    return estimate_ribbon(RibbonCells::unpack(format), keys).bits;
  }
  std::uint64_t shard_bytes(std::uint64_t description, std::uint64_t format) const override {
    return RibbonShard::unpack(description).bytes(RibbonCells::unpack(format).columns);
  }
  std::unique_ptr<ShardSolver> solver() const override { return std::make_unique<RibbonSolver>(); }

  bool is_valid(const FilterBits& filter) const override {
    return std::ranges::all_of(filter.groups,
                               [](const Group& group) { return RibbonTable(group).is_valid(); });
  }
  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    return RibbonTable(filter.groups[group]).find(digests, hits);
  }
  void list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                         ByteRanges& ranges) const override {
    RibbonTable(filter.groups[group]).list_probed_bytes(*digest, ranges);
  }
  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    const std::uint64_t keys = filter.groups[group].keys.value_or(0);
    return {std::nullopt, static_cast<double>(keys),
            std::min(RibbonTable(filter.groups[group]).rate() + digest_collision_rate(keys), 1.0)};
  }
};

const RibbonLayout kRibbon;

}  // namespace

const Layout& kRibbonLayout = kRibbon;

}  // namespace bloomtool
