#pragma once

// Bumped ribbon retrieval (Dillinger, Hübschle-Schneider, Sanders and Walzer, 2022). A key picks some of the
// 64 rows from its start, and their xor is its fingerprint. The starts are overloaded, so that hardly a row
// stays unused, and each bucket of starts has a threshold below which its keys are *bumped* to the next
// layer. The last layer bumps nothing. Here the layers are consecutive stretches of one ribbon, so no rows
// are lost between them.

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "base/bits.h"
#include "layout/static/static_layout.h"

namespace bloomtool {

// A table's cell format. A shard's first blocks are *narrow*: they lack the last column, and so pass twice as
// many strangers. That reaches the rates between two powers of two.
struct RibbonCells {
  static constexpr double kShareUnit = 0x1p-32;

  std::uint32_t columns = 0;
  std::uint32_t narrow_units = 0;

  static RibbonCells unpack(std::uint64_t word) {
    return {static_cast<std::uint32_t>(word), static_cast<std::uint32_t>(word >> 32)};
  }
  std::uint64_t packed() const { return columns | std::uint64_t{narrow_units} << 32; }

  // The greatest share of strangers that may be answered by narrow blocks.
  double narrow_share() const { return narrow_units * kShareUnit; }
  // (1 - s) 2^-r + s 2^-(r - 1), for r columns and a share s.
  double rate_with(double share) const {
    return (1 + share) / static_cast<double>(std::uint64_t{1} << columns);
  }
};

struct RibbonEquation {
  std::uint32_t start;
  std::uint64_t coefficients;  // bit i picks row start + i, and bit 0 is set
};

// A shard's bytes are two bits for each bucket, which choose its threshold, and then its blocks. A block has
// a word for each column of its 64 rows.
struct RibbonShard {
  static constexpr unsigned kLayers = 3;
  static constexpr unsigned kLastLayer = kLayers - 1;
  static constexpr std::uint32_t kBlockRows = 64;
  static constexpr std::uint32_t kBucketBlocks = 2;
  static constexpr std::uint32_t kBucketRows = kBucketBlocks * kBlockRows;
  static constexpr std::uint32_t kMaxBlocks = 0xffff;
  // Fitted by trial: with the solver's overload they leave 0.2% of the rows unused.
  static constexpr std::array<std::uint8_t, 4> kThresholds{0, 16, 32, kBucketRows};

  std::array<std::uint32_t, kLayers> ends{};  // the block after each layer's last; all 0 if there are no keys
  std::uint32_t narrow_blocks = 0;

  static RibbonShard unpack(std::uint64_t word) {
    const auto field = [&](unsigned i) { return static_cast<std::uint32_t>(word >> (16 * i)) & kMaxBlocks; };
    return {{field(0), field(1), field(2)}, field(3)};
  }
  std::uint64_t packed() const {
    return ends[0] | std::uint64_t{ends[1]} << 16 | std::uint64_t{ends[2]} << 32 |
           std::uint64_t{narrow_blocks} << 48;
  }
  // Whether every equation's rows, and a full-width read of their blocks, lie within bytes().
  bool is_valid() const;

  std::uint32_t blocks() const { return ends[kLastLayer]; }
  std::uint32_t buckets() const { return ends[kLastLayer - 1] / kBucketBlocks; }
  std::uint32_t first_block(unsigned layer) const { return layer == 0 ? 0 : ends[layer - 1]; }
  bool has_layer(unsigned layer) const { return ends[layer] != first_block(layer); }
  // An equation may reach into the next layer, but not past the last.
  std::uint32_t starts(unsigned layer) const {
    return (ends[layer] - first_block(layer)) * kBlockRows - (layer == kLastLayer ? kBlockRows - 1 : 0);
  }

  std::size_t threshold_bytes() const { return (std::size_t{buckets()} + 31) / 32 * 8; }
  std::size_t block_offset(std::size_t block, std::uint32_t columns) const {
    return threshold_bytes() + 8 * (block * columns - (block < narrow_blocks ? block : narrow_blocks));
  }
  std::size_t bytes(std::uint32_t columns) const { return block_offset(blocks(), columns); }

  // The layer's end salts the hash, so a last layer that is tried again with more blocks has new equations.
  // REQUIRES: has_layer(layer).
  RibbonEquation equation(std::uint64_t digest, unsigned layer) const {
    constexpr std::uint64_t kMultiplier = 0xf1357aea2e62a9c5;
    const std::uint64_t hash = mix64(digest + ends[layer] * kGoldenRatio);
    return {first_block(layer) * kBlockRows + static_cast<std::uint32_t>(multiply_high(hash, starts(layer))),
            (hash * kMultiplier) | 1};
  }

  static std::size_t threshold_byte(std::uint32_t bucket) { return bucket / 4; }
  static unsigned threshold_shift(std::uint32_t bucket) { return 2 * (bucket % 4); }
  static std::uint32_t threshold(const std::uint8_t* bytes, std::uint32_t bucket) {
    return kThresholds[(bytes[threshold_byte(bucket)] >> threshold_shift(bucket)) & 3];
  }
  static bool is_bumped(const std::uint8_t* bytes, std::uint32_t start) {
    return start % kBucketRows < threshold(bytes, start / kBucketRows);
  }

  // For each block, the share of the shard's strangers that are answered by an equation that starts in it or
  // before. It reads only the thresholds.
  std::vector<double> running_shares(const std::uint8_t* bytes) const;
};

std::unique_ptr<ShardSolver> ribbon_solver();

}  // namespace bloomtool
