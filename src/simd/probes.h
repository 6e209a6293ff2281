#pragma once

// Which bits a digest stands for. This arithmetic is part of the file format (docs/file-format.md).

#include <algorithm>
#include <array>
#include <cstdint>

#include "base/bits.h"

namespace bloomtool {

// Steele and Vigna's 64-bit multiplier for a multiplicative generator: successive top halves are well spread.
inline constexpr std::uint64_t kProbeMultiplier = 0xf1357aea2e62a9c5;

// A digest's top half picks a 64 KiB shard, and all k probes fall independently inside it. So sorting digests
// sorts their writes, and threads share nothing. Uneven shard loads raise the rate by 0.02% of itself at
// p = 0.01 and by 1.3% at 1e-8, which sizing includes. The last shard also takes the remainder.
struct ClassicProbes {
  static constexpr unsigned kShardShift = 19;
  static constexpr std::uint64_t kShardBits = std::uint64_t{1} << kShardShift;
  static constexpr unsigned kUnitShift = 10;
  static constexpr unsigned kPickShift = 32 + kShardShift - kUnitShift;
  static constexpr std::uint64_t kMaxBits = (std::uint64_t{1} << (32 + kUnitShift)) - 1;

  ClassicProbes(std::uint64_t bit_count, std::uint32_t probe_count, std::uint64_t layer = 0)
      : bits(bit_count),
        salt(layer == 0 ? 1 : mix64(layer) | 1),
        count(probe_count),
        units(static_cast<std::uint32_t>(bit_count >> kUnitShift)),
        last_shard(static_cast<std::uint32_t>(std::max<std::uint64_t>(bit_count >> kShardShift, 1) - 1)),
        last_shard_bits(static_cast<std::uint32_t>(bit_count - last_shard * kShardBits)) {}

  std::uint32_t unclamped_shard_of(std::uint64_t digest) const {
    return static_cast<std::uint32_t>(((digest >> 32) * units) >> kPickShift);
  }
  std::uint32_t shard_of(std::uint64_t digest) const {
    return std::min(unclamped_shard_of(digest), last_shard);
  }
  std::uint32_t bits_in(std::uint32_t shard) const {
    return shard == last_shard ? last_shard_bits : kShardBits;
  }
  // A state is the digest times the salt, times kProbeMultiplier once for each probe so far.
  static std::uint64_t scaled(std::uint64_t state, std::uint64_t size) {
    return ((state >> 32) * size) >> 32;
  }

  std::uint64_t bits;
  std::uint64_t salt;  // keeps the layers of a scalable filter independent
  std::uint32_t count;
  std::uint32_t units;
  std::uint32_t last_shard;
  std::uint32_t last_shard_bits;
};

// A digest picks one block, at most a cache line, and one bit in each of its lanes. A block has 1, 2, 4 or 8
// lanes of 64 bits, or 16 of 32.
struct BlockedProbes {
  static constexpr unsigned kNarrowLanes = 16;
  static constexpr unsigned kFirstShift = 16;
  static constexpr std::array<std::int64_t, 8> kShifts = [] {  // of the wide lanes
    std::array<std::int64_t, 8> shifts{};
    for (unsigned lane = 0; lane < shifts.size(); ++lane) shifts[lane] = kFirstShift + 6 * lane;
    return shifts;
  }();
  static constexpr std::array<std::uint32_t, kNarrowLanes> kSalts = [] {
    std::array<std::uint32_t, kNarrowLanes> salts{};
    SplitMix64 random(0);
    for (std::uint32_t& salt : salts) salt = static_cast<std::uint32_t>(random.next() >> 32) | 1;
    return salts;
  }();

  static constexpr unsigned lane_bits(unsigned lanes) { return lanes == kNarrowLanes ? 32 : 64; }
  static constexpr unsigned block_bits(unsigned lanes) { return lanes * lane_bits(lanes); }

  BlockedProbes(std::uint64_t bits, std::uint32_t lane_count)
      : lanes(lane_count),
        block_words(block_bits(lane_count) / 64),
        blocks(bits >> std::countr_zero(block_bits(lane_count))) {}

  std::uint64_t first_word(std::uint64_t digest) const { return multiply_high(digest, blocks) * block_words; }
  // REQUIRES: a block is a whole cache line.
  std::uint64_t first_word_of_line(std::uint64_t digest) const { return multiply_high(digest, blocks) * 8; }
  std::uint64_t mask(std::uint64_t digest, unsigned word) const {
    return lanes == kNarrowLanes ? narrow_mask(pattern(digest), word) : wide_mask(pattern(digest), word);
  }
  static std::uint64_t pattern(std::uint64_t digest) { return digest * kProbeMultiplier; }
  static std::uint64_t wide_mask(std::uint64_t pattern, unsigned word) {
    return std::uint64_t{1} << ((pattern >> (kFirstShift + 6 * word)) & 63);
  }
  static std::uint64_t narrow_mask(std::uint64_t pattern, std::size_t word) {
    const std::uint32_t low = (static_cast<std::uint32_t>(pattern) * kSalts[2 * word]) >> 27;
    const std::uint32_t high = (static_cast<std::uint32_t>(pattern >> 32) * kSalts[2 * word + 1]) >> 27;
    return (std::uint64_t{1} << low) | (std::uint64_t{1} << (32 + high));
  }

  std::uint32_t lanes;
  std::uint32_t block_words;
  std::uint64_t blocks;
};

}  // namespace bloomtool
