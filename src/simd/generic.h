#pragma once

// Plain loops that each instruction set's file compiles for itself. They must be inlined to take on its
// target.

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <utility>

#include "simd/kernels.h"
#include "simd/one_digest.h"

namespace bloomtool::generic {

inline constexpr std::size_t kBatch = 512;  // keeps a stage's arrays in the L1 cache
// Beyond this size a filter is unlikely to sit in the L2 cache, and prefetching pays.
inline constexpr std::uint64_t kCachedBits = 8 * kMiB;
inline constexpr std::size_t kPrefetchDistance = 96;

// Folds the comparison masks of 64 bytes into a summary. Bits past the text's end must be clear.
struct Summariser {
  BLOOMTOOL_INLINE void add(std::uint64_t newlines, std::uint64_t quotes, std::uint64_t upper,
                            std::uint64_t high) {
    summary.newlines += static_cast<std::uint32_t>(std::popcount(newlines));
    summary.quotes += static_cast<std::uint32_t>(std::popcount(quotes));
    any_upper |= upper;
    any_high |= high;
  }
  BLOOMTOOL_INLINE TextSummary finish(std::ptrdiff_t separators) {
    summary.separators = static_cast<std::uint32_t>(separators);
    summary.has_upper_case = any_upper != 0;
    summary.has_non_ascii = any_high != 0;
    return summary;
  }

  TextSummary summary;
  std::uint64_t any_upper = 0;
  std::uint64_t any_high = 0;
};

BLOOMTOOL_INLINE std::uint64_t first_bits(std::size_t count) {
  return count >= 64 ? ~std::uint64_t{0} : (std::uint64_t{1} << count) - 1;
}

// Writes four positions at a time, spare ones included, so that the loop's branch is easy to predict.
BLOOMTOOL_INLINE std::uint32_t* write_positions(std::uint64_t mask, std::size_t offset, std::uint32_t* out) {
  std::uint32_t* const end = out + std::popcount(mask);
  for (; out < end; out += 4) {
    for (int i = 0; i < 4; ++i, mask &= mask - 1) {
      out[i] = static_cast<std::uint32_t>(offset) + static_cast<std::uint32_t>(std::countr_zero(mask));
    }
  }
  return end;
}

BLOOMTOOL_INLINE std::size_t count_byte(std::string_view text, char byte) {
  constexpr std::size_t kStride = 192;  // a byte can count this far, which lets the loop use byte lanes
  std::size_t total = 0;
  for (; text.size() >= kStride; text.remove_prefix(kStride)) {
    std::uint8_t count = 0;
    for (std::size_t i = 0; i < kStride; ++i) count += static_cast<std::uint8_t>(text[i] == byte);
    total += count;
  }
  for (const char c : text) total += static_cast<std::size_t>(c == byte);
  return total;
}

BLOOMTOOL_INLINE std::uint64_t count_ones(Words words) {
  std::uint64_t ones = 0;
  for (const std::uint64_t word : words) ones += static_cast<std::uint64_t>(std::popcount(word));
  return ones;
}

BLOOMTOOL_INLINE double accepted_patterns(Words words, unsigned lanes, unsigned lane_bits) {
  const std::size_t block_words = lanes * lane_bits / 64;
  double sum = 0;
  for (std::size_t block = 0; block < words.size(); block += block_words) {
    double product = 1;
    for (const std::uint64_t word : words.subspan(block, block_words)) {
      product *= lane_bits == 64
                     ? std::popcount(word)
                     : std::popcount(word >> 32) * std::popcount(static_cast<std::uint32_t>(word));
    }
    sum += product;
  }
  return sum;
}

BLOOMTOOL_INLINE void classic_insert(const ClassicProbes& given, std::uint64_t* words, Words digests) {
  const ClassicProbes probes = given;  // a copy, which writes to `words` cannot alias
  for (std::uint64_t state : digests) {
    const std::uint32_t shard = probes.shard_of(state);
    state *= probes.salt;
    for (std::uint32_t probe = 0; probe < probes.count; ++probe)
      set_bit(words, probes.position(shard, state *= kProbeMultiplier));
  }
}

// Tests one probe for a whole batch, packs the survivors, then tests the next: no branch depends on a bit.
BLOOMTOOL_INLINE std::size_t classic_find(const ClassicProbes& given, const std::uint64_t* words,
                                          Words digests, std::uint32_t* hits) {
  const ClassicProbes probes = given;
  std::array<std::uint64_t, kBatch> positions;
  std::size_t found = 0;
  for (std::size_t start = 0; start < digests.size(); start += kBatch) {
    std::size_t alive = std::min(kBatch, digests.size() - start);
    std::uint32_t* const indexes = hits + found;
    std::iota(indexes, indexes + alive, static_cast<std::uint32_t>(start));
    std::uint64_t power = probes.salt;
    for (std::uint32_t probe = 0; probe < probes.count && alive > 0; ++probe) {
      power *= kProbeMultiplier;
      for (std::size_t i = 0; i < alive; ++i) {
        const std::uint64_t digest = digests[indexes[i]];
        positions[i] = probes.position(probes.shard_of(digest), digest * power);
        __builtin_prefetch(words + (positions[i] >> 6));
      }
      std::size_t kept = 0;
      for (std::size_t i = 0; i < alive; ++i) {
        indexes[kept] = indexes[i];
        kept += bit_at(words, positions[i]);
      }
      alive = kept;
    }
    found += alive;
  }
  return found;
}

// The same for digests that all lie in one shard, which then stays in the cache.
BLOOMTOOL_INLINE std::size_t classic_sift(const ClassicProbes& probes, const std::uint64_t* words,
                                          std::uint32_t shard, std::span<std::uint64_t> states,
                                          std::uint32_t* tags) {
  return probes.in_shard(shard, [&](std::uint64_t first_word, auto place) {
    const std::uint64_t* const own = words + first_word;
    std::size_t alive = states.size();
    // The next shard is wanted next, and comes in meanwhile, a line for every few probes.
    const std::uint64_t* ahead = own + ClassicProbes::kShardBits / 64;
    const std::uint64_t* const ahead_end =
        shard < probes.last_shard ? ahead + ClassicProbes::kShardBits / 64 : ahead;
    std::uint64_t factor = probes.salt * kProbeMultiplier;
    for (std::uint32_t left = probes.count; left > 0 && alive > 0; --left, factor = kProbeMultiplier) {
      std::size_t kept = 0;
      const auto probe = [&](std::size_t i) {
        const std::uint64_t state = states[i] * factor;
        states[kept] = state;
        tags[kept] = tags[i];
        kept += bit_at(own, place(state));
      };
      std::size_t i = 0;
      for (; i + 4 <= alive; i += 4) {
        if (ahead < ahead_end) __builtin_prefetch(std::exchange(ahead, ahead + kCacheLine / 8), 0, 2);
#pragma GCC unroll 4
        for (std::size_t next = 0; next < 4; ++next) probe(i + next);
      }
      for (; i < alive; ++i) probe(i);
      alive = kept;
    }
    return alive;
  });
}

// Calls visit(probes, digest, index) for each digest, prefetching ahead when the filter is large.
template <typename Visit>
BLOOMTOOL_INLINE void for_each_block(const BlockedProbes& given, const std::uint64_t* words, Words digests,
                                     Visit visit) {
  const BlockedProbes probes = given;
  std::size_t i = 0;
  if (probes.blocks * probes.block_words * 64 > kCachedBits) {
    for (; i + kPrefetchDistance < digests.size(); ++i) {
      __builtin_prefetch(words + probes.first_word(digests[i + kPrefetchDistance]));
      visit(probes, digests[i], i);
    }
  }
  for (; i < digests.size(); ++i) visit(probes, digests[i], i);
}

template <auto Set = blocked_set>
BLOOMTOOL_INLINE void blocked_insert(const BlockedProbes& given, std::uint64_t* words, Words digests) {
  for_each_block(given, words, digests, [=](const BlockedProbes& probes, std::uint64_t digest, std::size_t) {
    Set(probes, words, digest);
  });
}

template <auto Holds = blocked_holds>
BLOOMTOOL_INLINE std::size_t blocked_find(const BlockedProbes& given, const std::uint64_t* words,
                                          Words digests, std::uint32_t* hits) {
  std::size_t found = 0;
  for_each_block(given, words, digests,
                 [&](const BlockedProbes& probes, std::uint64_t digest, std::size_t index) {
                   hits[found] = static_cast<std::uint32_t>(index);
                   found += static_cast<std::size_t>(Holds(probes, words, digest));
                 });
  return found;
}

}  // namespace bloomtool::generic
