// `ribbon` has a table for each group.

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>

#include "base/error.h"
#include "filter/sizing.h"
#include "layout/layout.h"
#include "layout/ribbon/ribbon_shard.h"
#include "layout/static/static_layout.h"

namespace bloomtool {
namespace {

// An equation, laid over the two blocks that it touches. They are one block if it starts at a block's first
// row.
struct RibbonProbe {
  std::array<const std::uint8_t*, 2> blocks;
  std::array<std::uint64_t, 2> rows;
  std::uint32_t fingerprint;
  std::uint32_t columns_used;  // a mask

  // In place: copying a probe that was just made stalls on its stores.
  void aim(const RibbonShard& shard, const std::uint8_t* bytes, std::uint32_t columns,
           RibbonEquation equation, std::uint64_t digest) {
    const std::uint32_t block = equation.start / RibbonShard::kBlockRows;
    const std::uint32_t shift = equation.start % RibbonShard::kBlockRows;
    const std::uint32_t width = columns - static_cast<std::uint32_t>(block < shard.narrow_blocks);
    blocks[0] = bytes + shard.block_offset(block, columns);
    blocks[1] = blocks[0] + 8 * width * static_cast<std::uint32_t>(shift != 0);
    rows[0] = equation.coefficients << shift;
    rows[1] = std::rotl(equation.coefficients, static_cast<int>(shift)) ^ rows[0];
    fingerprint = static_fingerprint(&digest, 1);
    columns_used = static_cast<std::uint32_t>((std::uint64_t{1} << width) - 1);
  }

  // A narrow block is read as a full one, into the next block, since a branch on its width would be
  // mispredicted.
  bool agrees_in(std::uint32_t first_column, std::uint32_t end_column) const {
    std::uint32_t sums = 0;
    for (std::size_t column = end_column; column-- > first_column;) {
      sums = 2 * sums + __builtin_parityll((load<std::uint64_t>(blocks[0] + 8 * column) & rows[0]) ^
                                           (load<std::uint64_t>(blocks[1] + 8 * column) & rows[1]));
    }
    const auto asked =
        static_cast<std::uint32_t>((std::uint64_t{1} << end_column) - (std::uint64_t{1} << first_column));
    return (((sums << first_column) ^ fingerprint) & asked & columns_used) == 0;
  }
};

// That of the first layer that does not bump the digest.
inline RibbonEquation answering_equation(const RibbonShard& shard, const std::uint8_t* bytes,
                                         std::uint64_t digest) {
#pragma GCC unroll 2
  for (unsigned layer = 0; layer < RibbonShard::kLastLayer; ++layer) {
    if (!shard.has_layer(layer)) continue;
    const RibbonEquation equation = shard.equation(digest, layer);
    if (!RibbonShard::is_bumped(bytes, equation.start)) [[likely]]
      return equation;
  }
  return shard.equation(digest, RibbonShard::kLastLayer);
}

RibbonCells cells_of(const ShardedTable& table) { return RibbonCells::unpack(table.cell_format()); }

// A cell format decides bytes, so sizing uses no function that libraries may round differently.

// A shard as random keys make it on average, with `spare_rows` more. The unused rows are a fit to shards of 1
// to 300,000 keys. How the bumping layers divide their blocks does not matter to the size.
RibbonShard typical_shard(std::uint64_t keys, std::uint64_t spare_rows) {
  const std::uint64_t rows = keys + keys / 570 + 6 + spare_rows;
  const auto bumping =
      static_cast<std::uint32_t>(keys / RibbonShard::kBucketRows * RibbonShard::kBucketBlocks);
  return {{bumping, bumping, static_cast<std::uint32_t>(divide_up(rows, RibbonShard::kBlockRows))}};
}

// Of the strangers, for any block but the last, at whose first row alone an equation can start.
double share_of_a_block(const RibbonShard& shard) {
  return 1 / (shard.blocks() - 1 + 1.0 / RibbonShard::kBlockRows);
}

// The narrowest cells that give a stranger a chance of at most p, whatever the seed. Throws if there are
// none. A stranger passes if its digest is a key's, or else by chance; the table gets what the first leaves
// of p.
RibbonCells ribbon_cells_for_rate(double p, std::uint64_t keys) {
  // Collisions may be too few to change a double, and still count.
  const double left = std::nextafter(p - digest_collision_rate(std::max<std::uint64_t>(keys, 1)), 0);
  if (left < RibbonCells{kWidestCell}.rate_with(0)) {
    fail(Fault::unsupported,
         {"p = {} needs fingerprints of over {} bits, which is the most that the static layouts have (p = "
          "{:.2g})",
          p, kWidestCell, 1.05 * (RibbonCells{kWidestCell}.rate_with(0) + digest_collision_rate(keys))},
         {"use {}", setting::kLayout("classic")});
  }
  // With left = f 2^e and f in [1/2, 1), (1 + s) 2^-r = left gives r = 1 - e and s = 2f - 1. Both are exact.
  int exponent = 0;
  const double share = 2 * std::frexp(left, &exponent) - 1;
  return {static_cast<std::uint32_t>(1 - exponent),
          static_cast<std::uint32_t>(share / RibbonCells::kShareUnit)};
}

// The widest cells with which the table should stay within `bits`, but at least one column.
RibbonCells ribbon_cells_for_size(std::uint64_t bits, std::uint64_t keys) {
  const unsigned shift = shard_shift_for(keys);
  // A full shard's unused rows stray from their mean by less than this. A small one may need a retry all the
  // same.
  const auto spare_rows = static_cast<std::uint64_t>(std::sqrt(static_cast<double>(keys >> shift)));
  const RibbonShard shard = typical_shard(keys >> shift, spare_rows);
  const std::uint64_t bytes = (bits >> shift) / 8;
  const std::uint64_t words =
      std::clamp<std::uint64_t>((bytes - std::min<std::uint64_t>(bytes, shard.threshold_bytes())) / 8,
                                shard.blocks(), std::uint64_t{kWidestCell} * shard.blocks());
  const std::uint64_t columns = divide_up(words, shard.blocks());
  const double share = static_cast<double>(columns * shard.blocks() - words) * share_of_a_block(shard);
  return {static_cast<std::uint32_t>(columns),
          static_cast<std::uint32_t>(std::ceil(share / RibbonCells::kShareUnit))};
}

class RibbonLayout : public StaticLayout {
 public:
  constexpr RibbonLayout() : StaticLayout("ribbon") {}

  std::uint32_t probes() const override { return 1; }
  std::uint64_t cell_format(const SizingRequest& sizing, std::uint64_t keys, std::uint64_t all_keys,
                            std::size_t groups) const override {
    const std::optional<double> p = sizing.group_rate(groups);
    return (p ? ribbon_cells_for_rate(*p, keys)
              : ribbon_cells_for_size(sizing.group_bits(keys, all_keys), keys))
        .packed();
  }
  GroupEstimate estimate_table(std::uint64_t keys, std::uint64_t format) const override {
    if (keys == 0) return {{0, 1}};
    const RibbonCells cells = RibbonCells::unpack(format);
    const unsigned shift = shard_shift_for(keys);
    RibbonShard shard = typical_shard(keys >> shift, 0);
    shard.narrow_blocks = static_cast<std::uint32_t>(cells.narrow_share() / share_of_a_block(shard));
    return {{std::uint64_t{8 * shard.bytes(cells.columns)} << shift, 1},
            cells.rate_with(shard.narrow_blocks * share_of_a_block(shard)) + digest_collision_rate(keys)};
  }
  bool is_valid_shard(std::uint64_t description, std::uint64_t format) const override {
    const std::uint32_t columns = RibbonCells::unpack(format).columns;
    return columns >= 1 && columns <= kWidestCell && RibbonShard::unpack(description).is_valid();
  }
  std::uint64_t shard_bytes(std::uint64_t description, std::uint64_t format) const override {
    return RibbonShard::unpack(description).bytes(RibbonCells::unpack(format).columns);
  }
  std::unique_ptr<ShardSolver> solver() const override { return ribbon_solver(); }

  // Each pass runs over a batch without a branch that depends on the answers. The first columns turn away
  // most strangers, who are then spared the rest.
  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    constexpr std::size_t kBatch = 128;
    constexpr std::uint32_t kFirstColumns = 2;
    const ShardedTable table(filter.groups[group]);
    const std::uint32_t columns = cells_of(table).columns;
    std::array<RibbonProbe, kBatch> probes;
    std::size_t found = 0;
    for (std::size_t start = 0; start < digests.count; start += kBatch) {
      std::uint32_t* const candidates = hits + found;
      std::size_t count = 0;
      for (std::size_t i = start; i < std::min(start + kBatch, digests.count); ++i) {
        const std::uint64_t digest = *digests[i];
        const auto [description, bytes] = table.shard_of(digest);
        if (description == 0) continue;
        const RibbonShard shard = RibbonShard::unpack(description);
        RibbonProbe& probe = probes[i - start];
        probe.aim(shard, bytes, columns, answering_equation(shard, bytes, digest), digest);
        for (const std::uint8_t* block : probe.blocks) __builtin_prefetch(block);
        candidates[count++] = static_cast<std::uint32_t>(i);
      }
      const auto sift = [&](std::uint32_t first_column, std::uint32_t end_column) {
        std::size_t kept = 0;
        for (std::size_t i = 0; i < count; ++i) {
          const std::uint32_t index = candidates[i];
          candidates[kept] = index;
          kept += static_cast<std::size_t>(probes[index - start].agrees_in(first_column, end_column));
        }
        count = kept;
      };
      if (columns > kFirstColumns) {
        sift(0, kFirstColumns);
        sift(kFirstColumns, columns);
      } else {
        sift(0, columns);
      }
      found += count;
    }
    return found;
  }

  // The thresholds may not be loaded yet, so it lists every layer.
  void list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                         ByteRanges& ranges) const override {
    const ShardedTable table(filter.groups[group]);
    const std::uint32_t columns = cells_of(table).columns;
    const auto [description, bytes] = table.shard_of(*digest);
    const RibbonShard shard = RibbonShard::unpack(description);
    for (unsigned layer = 0; layer < RibbonShard::kLayers; ++layer) {
      if (!shard.has_layer(layer)) continue;
      const RibbonEquation equation = shard.equation(*digest, layer);
      if (layer != RibbonShard::kLastLayer)
        ranges.emplace_back(bytes + RibbonShard::threshold_byte(equation.start / RibbonShard::kBucketRows),
                            1);
      RibbonProbe probe;
      probe.aim(shard, bytes, columns, equation, *digest);
      ranges.emplace_back(probe.blocks[0], probe.blocks[1] + 8 * columns);
    }
  }

  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    const ShardedTable table(filter.groups[group]);
    const std::uint64_t keys = filter.groups[group].keys.value_or(0);
    double sum = 0;  // over the shards, of the chance that a digest that is not a key's passes
    for (std::size_t index = 0; index < table.shards(); ++index) {
      const auto [description, bytes] = table.shard(index);
      if (description == 0) continue;
      const RibbonShard shard = RibbonShard::unpack(description);
      sum += cells_of(table).rate_with(
          shard.narrow_blocks == 0 ? 0 : shard.running_shares(bytes)[shard.narrow_blocks - 1]);
    }
    return {std::nullopt, static_cast<double>(keys),
            std::min(sum / static_cast<double>(table.shards()) + digest_collision_rate(keys), 1.0)};
  }
};

const RibbonLayout kRibbon;

}  // namespace

const Layout& kRibbonLayout = kRibbon;

}  // namespace bloomtool
