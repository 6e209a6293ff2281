#include "layout/ribbon/ribbon_sizing.h"

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "filter/error_models.h"
#include "layout/static/shards.h"

namespace bloomtool {
namespace {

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

}  // namespace

// A stranger passes if its digest is a key's, or else by chance; the table gets what the first leaves of p.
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

RibbonEstimate estimate_ribbon(RibbonCells cells, std::uint64_t keys) {
  if (keys == 0) return {};
  const unsigned shift = shard_shift_for(keys);
  RibbonShard shard = typical_shard(keys >> shift, 0);
  shard.narrow_blocks = static_cast<std::uint32_t>(cells.narrow_share() / share_of_a_block(shard));
  return {std::uint64_t{8 * shard.bytes(cells.columns)} << shift,
          cells.rate_with(shard.narrow_blocks * share_of_a_block(shard)) + digest_collision_rate(keys)};
}

}  // namespace bloomtool
