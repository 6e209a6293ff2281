#pragma once

// The classic layout, one probe of a whole batch at a time, so that no branch depends on a bit and no load
// waits for another. `Steps` works on kLanes keys of a ClassicBatch, from `at`:
//
//   split(probes, digests, batch, at)  fills in their `low`, `high`, `size` and `base`
//   place(batch, at, power)            fills in `half` and `mask`, for states that are the digests times that
//   test(batch, at, words)             gives a bit for each key whose probed bit is set
//   pack(from, to, kept)               copies the lanes of that mask to the front, and any of them after

#include <algorithm>
#include <bit>
#include <numeric>

#include "simd/loops.h"

namespace bloomtool::loops {

struct ClassicBatch {
  // In the L2 cache a batch is best kept within the L1. Beyond it, a lookup's last probes have few keys left,
  // and each waits for memory as long as the first.
  static constexpr std::size_t kInsertedKeys = 256;
  static constexpr std::size_t kCachedKeys = 512;
  static constexpr std::size_t kKeys = 2048;
  static constexpr std::size_t kRoom = kKeys + 80;  // so that the arrays fall in different cache sets
  static constexpr unsigned kShardHalvesShift = ClassicProbes::kShardShift - 5;
  // Beyond this a half word's number does not fit a lane.
  static constexpr std::uint64_t kMaxBits = std::uint64_t{32} << 32;

  Lanes<std::uint32_t, kRoom> low, high;   // of the digest
  Lanes<std::uint32_t, kRoom> size, base;  // its shard's bits, and first half word
  Lanes<std::uint32_t, kRoom> half, mask;  // the current probe
};

// Judged by a few digests, since the engine sorts them into stretches of a filter.
inline bool ranges_beyond_cache(const ClassicProbes& probes, Words digests) {
  if (probes.bits <= kCachedBits) return false;
  const auto [lowest, highest] =
      std::ranges::minmax(digests.first(std::min<std::size_t>(digests.size(), 16)));
  return multiply_high(highest - lowest, probes.bits) > kCachedBits;
}

template <std::size_t Count>
void prefetch_halves(const std::uint64_t* words, const std::uint32_t* halves) {
#pragma GCC unroll 16
  for (std::size_t i = 0; i < Count; ++i)
    __builtin_prefetch(reinterpret_cast<const HalfWord*>(words) + in_register(halves[i]));
}

// The next probe is placed while this one's stores drain.
template <typename Steps, bool Prefetches>
void insert_batch(const ClassicProbes& probes, std::uint64_t* words, Words digests) {
  ClassicBatch batch;
  std::uint64_t power = probes.salt * kProbeMultiplier;
  const auto place = [&](std::size_t at) {
    Steps::place(batch, at, power);
    if (Prefetches) prefetch_halves<Steps::kLanes>(words, &batch.half[at]);
  };
  for (std::size_t at = 0; at < digests.size(); at += Steps::kLanes) {
    Steps::split(probes, &digests[at], batch, at);
    place(at);
  }
  for (std::uint32_t left = probes.count; left > 0; --left) {
    power *= kProbeMultiplier;
    for (std::size_t at = 0; at < digests.size(); at += Steps::kLanes) {
#pragma GCC unroll 2
      for (std::size_t first = at; first < at + Steps::kLanes; first += 8) {
        // With all eight addresses loaded before the first store, no load waits to rule out an overlap.
        std::array<std::size_t, 8> halves;
#pragma GCC unroll 8
        for (std::size_t i = 0; i < 8; ++i) halves[i] = in_register<std::size_t>(batch.half[first + i]);
#pragma GCC unroll 8
        for (std::size_t i = 0; i < 8; ++i) set_half_bits(words, halves[i], batch.mask[first + i]);
      }
      if (left > 1) place(at);
    }
  }
}

template <typename Steps>
void classic_insert(const ClassicProbes& given, std::uint64_t* words, Words digests) {
  const ClassicProbes probes = given;  // a copy, which writes to `words` cannot alias
  if (probes.bits > ClassicBatch::kMaxBits) return kPortableKernels.classic_insert(given, words, digests);
  while (digests.size() >= Steps::kLanes) {
    const Words batch =
        digests.first(std::min(ClassicBatch::kInsertedKeys, digests.size() / Steps::kLanes * Steps::kLanes));
    ranges_beyond_cache(probes, batch) ? insert_batch<Steps, true>(probes, words, batch)
                                       : insert_batch<Steps, false>(probes, words, batch);
    digests = digests.subspan(batch.size());
  }
  for (const std::uint64_t digest : digests) classic_set(probes, words, digest);
}

// Keeps those of `indexes` whose digests pass, and returns their number. Spare lanes always hold one of the
// digests, and so read only what a lookup may.
template <typename Steps>
std::size_t find_batch(const ClassicProbes& probes, const std::uint64_t* words, Words digests,
                       std::uint32_t* indexes) {
  constexpr std::size_t kLanes = Steps::kLanes;
  ClassicBatch batch;
  std::size_t alive = digests.size();
  const std::size_t whole = alive / kLanes * kLanes;
  for (std::size_t at = 0; at < whole; at += kLanes) Steps::split(probes, &digests[at], batch, at);
  if (whole < alive) {
    std::array<std::uint64_t, kLanes> last;
    for (std::size_t i = 0; i < kLanes; ++i) last[i] = digests[std::min(whole + i, alive - 1)];
    Steps::split(probes, last.data(), batch, whole);
  }
  const bool prefetches = ranges_beyond_cache(probes, digests);
  std::array<std::uint32_t, ClassicBatch::kKeys / kLanes> passed;
  std::uint64_t power = probes.salt;
  for (std::uint32_t left = probes.count; left > 0 && alive > 0; --left) {
    power *= kProbeMultiplier;
    for (std::size_t at = 0; at < alive; at += kLanes) {
      Steps::place(batch, at, power);
      if (prefetches) prefetch_halves<kLanes>(words, &batch.half[at]);
    }
    auto by_all = static_cast<std::uint32_t>(first_bits(kLanes));
    const std::uint32_t full = by_all;
    for (std::size_t at = 0; at < alive; at += kLanes)
      by_all &= passed[at / kLanes] = Steps::test(batch, at, words);
    if (by_all == full) continue;
    passed[(alive - 1) / kLanes] &= static_cast<std::uint32_t>(first_bits((alive - 1) % kLanes + 1));
    std::size_t kept = 0;
    for (std::size_t at = 0; at < alive; at += kLanes) {
      const std::uint32_t lanes = passed[at / kLanes];
#pragma GCC unroll 5
      for (std::uint32_t* each :
           {indexes, batch.low.data(), batch.high.data(), batch.size.data(), batch.base.data()})
        Steps::pack(each + at, each + kept, lanes);
      kept += static_cast<std::size_t>(std::popcount(lanes));
    }
    alive = kept;
  }
  return alive;
}

template <typename Steps>
std::size_t classic_find(const ClassicProbes& given, const std::uint64_t* words, Words digests,
                         std::uint32_t* hits) {
  static_assert(Steps::kLanes <= kHitPadding);
  const ClassicProbes probes = given;
  if (probes.bits > ClassicBatch::kMaxBits) return kPortableKernels.classic_find(given, words, digests, hits);
  std::size_t found = 0;
  const std::size_t step = probes.bits > kCachedBits / 2 ? ClassicBatch::kKeys : ClassicBatch::kCachedKeys;
  for (std::size_t start = 0; start < digests.size(); start += step) {
    const Words batch = digests.subspan(start, std::min(step, digests.size() - start));
    std::iota(hits + found, hits + found + batch.size(), static_cast<std::uint32_t>(start));
    found += find_batch<Steps>(probes, words, batch, hits + found);
  }
  return found;
}

}  // namespace bloomtool::loops
