#pragma once

// The blocked layout. For blocks that are whole cache lines, `Steps` has:
//
//   locate(probes, digests, patterns, firsts)  the pattern and the line's first word, for eight digests
//   set<Narrow>(line, pattern)                 sets one digest's bits
//   test<Narrow>(words, patterns, firsts)      gives a bit for each of eight whose bits are all set
//   write(mask, offset, out)                   as write_positions()

#include <algorithm>
#include <numeric>

#include "simd/loops.h"

namespace bloomtool::loops {

// Digests are located, and their lines prefetched, this many before their turn.
inline constexpr std::size_t kLinesAhead = 128;

// Calls visit(index, patterns, firsts) for every eight digests. REQUIRES: there are none over.
template <typename Steps, bool Prefetches, typename Visit>
void visit_lines(const BlockedProbes& probes, const std::uint64_t* words, Words digests, Visit visit) {
  Lanes<std::uint64_t, kLinesAhead> patterns;
  Lanes<std::uint64_t, kLinesAhead> firsts;
  const auto locate = [&](std::size_t index, std::size_t slot) {
    Steps::locate(probes, &digests[index], &patterns[slot], &firsts[slot]);
    if (!Prefetches) return;
      // Loading `firsts` back would wait for the stores before it.
#pragma GCC unroll 8
    for (std::size_t i = 0; i < 8; ++i)
      __builtin_prefetch(words + probes.first_word_of_line(in_register(digests[index + i])));
  };
  for (std::size_t index = 0; index < std::min(kLinesAhead, digests.size()); index += 8) locate(index, index);
  for (std::size_t index = 0; index < digests.size(); index += 8) {
    const std::size_t slot = index % kLinesAhead;
    visit(index, &patterns[slot], &firsts[slot]);
    if (index + kLinesAhead < digests.size()) locate(index + kLinesAhead, slot);
  }
}

template <typename Steps, typename Visit>
void for_each_eight_lines(const BlockedProbes& probes, const std::uint64_t* words, Words digests,
                          Visit visit) {
  probes.blocks * 512 > kCachedBits ? visit_lines<Steps, true>(probes, words, digests, visit)
                                    : visit_lines<Steps, false>(probes, words, digests, visit);
}

template <typename Steps, bool Narrow>
void insert_lines(const BlockedProbes& probes, std::uint64_t* words, Words digests) {
  for_each_eight_lines<Steps>(probes, words, digests,
                              [=](std::size_t, const std::uint64_t* patterns, const std::uint64_t* firsts) {
                                // With all eight addresses loaded before the first store, no load waits to
                                // rule out an overlap.
                                std::array<std::uint64_t, 8> own;
#pragma GCC unroll 8
                                for (std::size_t i = 0; i < 8; ++i) own[i] = in_register(firsts[i]);
#pragma GCC unroll 8
                                for (std::size_t i = 0; i < 8; ++i)
                                  Steps::template set<Narrow>(words + own[i], patterns[i]);
                              });
}

// Where a hit is written depends on the lines before it, so that is left to a loop of its own.
template <typename Steps, bool Narrow>
std::uint32_t* find_lines(const BlockedProbes& probes, const std::uint64_t* words, Words digests,
                          std::uint32_t* hits) {
  constexpr std::size_t kRound = 16 * kKiB;
  std::array<std::uint8_t, kRound / 8 + 8> passed;
  for (std::size_t start = 0; start < digests.size(); start += kRound) {
    const Words round = digests.subspan(start, std::min(kRound, digests.size() - start));
    for_each_eight_lines<Steps>(
        probes, words, round,
        [&](std::size_t index, const std::uint64_t* patterns, const std::uint64_t* firsts) {
          passed[index / 8] = Steps::template test<Narrow>(words, patterns, firsts);
        });
    store<std::uint64_t>(&passed[round.size() / 8], 0);
    for (std::size_t index = 0; index < round.size(); index += 64)
      hits = Steps::write(load<std::uint64_t>(&passed[index / 8]), start + index, hits);
  }
  return hits;
}

// `Steps` multiply by the number of lines in 32 bits.
inline std::size_t digests_for_steps(const BlockedProbes& probes, Words digests) {
  return probes.block_words == 8 && probes.blocks <= UINT32_MAX ? digests.size() / 8 * 8 : 0;
}

// Calls visit(digest, index) for the digests from `first` on, prefetching ahead when the filter is large.
template <typename Visit>
void for_each_block(const BlockedProbes& probes, const std::uint64_t* words, Words digests, std::size_t first,
                    Visit visit) {
  const bool prefetches = probes.blocks * probes.block_words * 64 > kCachedBits;
  for (std::size_t i = first; i < digests.size(); ++i) {
    if (prefetches && i + kLinesAhead < digests.size())
      prefetch_probes(probes, words, digests[i + kLinesAhead]);
    visit(digests[i], i);
  }
}

template <typename Steps>
void blocked_insert(const BlockedProbes& given, std::uint64_t* words, Words digests) {
  const BlockedProbes probes = given;  // a copy, which writes to `words` cannot alias
  const Words lines = digests.first(digests_for_steps(probes, digests));
  probes.lanes == BlockedProbes::kNarrowLanes ? insert_lines<Steps, true>(probes, words, lines)
                                              : insert_lines<Steps, false>(probes, words, lines);
  for_each_block(probes, words, digests, lines.size(),
                 [&](std::uint64_t digest, std::size_t) { blocked_set(probes, words, digest); });
}

template <typename Steps>
std::size_t blocked_find(const BlockedProbes& given, const std::uint64_t* words, Words digests,
                         std::uint32_t* hits) {
  const BlockedProbes probes = given;
  const Words lines = digests.first(digests_for_steps(probes, digests));
  std::uint32_t* end = probes.lanes == BlockedProbes::kNarrowLanes
                           ? find_lines<Steps, true>(probes, words, lines, hits)
                           : find_lines<Steps, false>(probes, words, lines, hits);
  for_each_block(probes, words, digests, lines.size(), [&](std::uint64_t digest, std::size_t index) {
    *end = static_cast<std::uint32_t>(index);
    end += static_cast<std::size_t>(blocked_holds(probes, words, digest));
  });
  return static_cast<std::size_t>(end - hits);
}

// A `write` for any CPU.
inline std::uint32_t* write_hits(std::uint64_t mask, std::size_t offset, std::uint32_t* out) {
  if (mask != UINT64_MAX) return write_positions(mask, offset, out);
  std::iota(out, out + 64, static_cast<std::uint32_t>(offset));
  return out + 64;
}

// A `locate` for any CPU.
inline void locate_lines(const BlockedProbes& probes, const std::uint64_t* digests, std::uint64_t* patterns,
                         std::uint64_t* firsts) {
#pragma GCC unroll 8
  for (std::size_t i = 0; i < 8; ++i) {
    const std::uint64_t digest = in_register(digests[i]);
    patterns[i] = BlockedProbes::pattern(digest);
    firsts[i] = probes.first_word_of_line(digest);
  }
}

}  // namespace bloomtool::loops
