#include "layout/ribbon/ribbon_table.h"

#include <algorithm>
#include <array>
#include <bit>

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

}  // namespace

bool RibbonTable::is_valid() const {
  if (!shards_.lists_its_shards() || cells().columns < 1 || cells().columns > kWidestCell) return false;
  for (std::size_t index = 0; index < shards_.shards(); ++index) {
    if (!RibbonShard::unpack(shards_.description(index)).is_valid()) return false;
  }
  return shards_.is_filled_by(
      [&](std::uint64_t description) { return RibbonShard::unpack(description).bytes(cells().columns); });
}

// Each pass runs over a batch without a branch that depends on the answers. The first columns turn away most
// strangers, who are then spared the rest.
std::size_t RibbonTable::find(Digests digests, std::uint32_t* hits) const {
  constexpr std::size_t kBatch = 128;
  constexpr std::uint32_t kFirstColumns = 2;
  const std::uint32_t columns = cells().columns;
  std::array<RibbonProbe, kBatch> probes;
  std::size_t found = 0;
  for (std::size_t start = 0; start < digests.count; start += kBatch) {
    std::uint32_t* const candidates = hits + found;
    std::size_t count = 0;
    for (std::size_t i = start; i < std::min(start + kBatch, digests.count); ++i) {
      const std::uint64_t digest = *digests[i];
      const auto [description, bytes] = shards_.shard_of(digest);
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
void RibbonTable::list_probed_bytes(std::uint64_t digest, ByteRanges& ranges) const {
  const auto [description, bytes] = shards_.shard_of(digest);
  const RibbonShard shard = RibbonShard::unpack(description);
  for (unsigned layer = 0; layer < RibbonShard::kLayers; ++layer) {
    if (!shard.has_layer(layer)) continue;
    const RibbonEquation equation = shard.equation(digest, layer);
    if (layer != RibbonShard::kLastLayer)
      ranges.emplace_back(bytes + RibbonShard::threshold_byte(equation.start / RibbonShard::kBucketRows), 1);
    RibbonProbe probe;
    probe.aim(shard, bytes, cells().columns, equation, digest);
    ranges.emplace_back(probe.blocks[0], probe.blocks[1] + 8 * cells().columns);
  }
}

double RibbonTable::rate() const {
  double sum = 0;
  for (std::size_t index = 0; index < shards_.shards(); ++index) {
    const auto [description, bytes] = shards_.shard(index);
    if (description == 0) continue;
    const RibbonShard shard = RibbonShard::unpack(description);
    sum += cells().rate_with(shard.narrow_blocks == 0 ? 0
                                                      : shard.running_shares(bytes)[shard.narrow_blocks - 1]);
  }
  return sum / static_cast<double>(shards_.shards());
}

}  // namespace bloomtool
