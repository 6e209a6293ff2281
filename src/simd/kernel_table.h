#pragma once

// Each kernel's loops, written once over a class of small steps that an instruction set supplies. A kernel is
// a flattened function that calls them, so they take on its target. They must not be always_inline, or GCC
// leaves the steps as calls.

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <numeric>
#include <string_view>
#include <utility>

#include "simd/kernels.h"
#include "simd/shared_words.h"

namespace bloomtool::loops {

// Probes that range over more than this are unlikely to stay in the L2 cache, and prefetching pays.
inline constexpr std::uint64_t kCachedBits = 8 * kMiB;

template <typename T, std::size_t Count>
struct alignas(kCacheLine) Lanes : std::array<T, Count> {};

// Keeps the compiler from turning plain loads into a gather, which is slower, or from moving them.
template <typename T>
BLOOMTOOL_INLINE T in_register(T value) {
  asm volatile("" : "+r"(value));
  return value;
}

BLOOMTOOL_INLINE std::uint64_t first_bits(std::size_t count) {
  return count >= 64 ? ~std::uint64_t{0} : (std::uint64_t{1} << count) - 1;
}

// For each byte, the numbers of its ones, lowest first.
inline constexpr auto kOnesOf = [] {
  std::array<std::array<std::uint8_t, 8>, 256> table{};
  for (std::size_t byte = 0; byte < table.size(); ++byte) {
    std::size_t count = 0;
    for (std::uint8_t bit = 0; bit < 8; ++bit) {
      if ((byte >> bit & 1) != 0) table[byte][count++] = bit;
    }
  }
  return table;
}();

// Appends offset plus the number of each one, and returns the end. It does four at a time, spare ones
// included, so that the loop's branch is easy to predict.
inline std::uint32_t* write_positions(std::uint64_t mask, std::size_t offset, std::uint32_t* out) {
  std::uint32_t* const end = out + std::popcount(mask);
  do {
    for (int i = 0; i < 4; ++i, mask &= mask - 1) {
      // The top bit keeps GCC from branching on a mask of 0.
      const auto number = static_cast<std::uint32_t>(std::countr_zero(mask | std::uint64_t{1} << 63));
      out[i] = static_cast<std::uint32_t>(offset) + number;
    }
    out += 4;
  } while (out < end);
  return end;
}

// Counting needs no steps, since compilers vectorise it unaided.
inline std::size_t count_byte(std::string_view text, char byte) {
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

inline std::uint64_t count_ones(Words words) {
  std::uint64_t ones = 0;
  for (const std::uint64_t word : words) ones += static_cast<std::uint64_t>(std::popcount(word));
  return ones;
}

inline double accepted_patterns(Words words, unsigned lanes, unsigned lane_bits) {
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

// Scanning rows, 64 bytes at a time. `Text` has these steps, whose masks have a bit for each byte:
//
//   equal_to(bytes, byte)         the mask of that byte
//   has_upper_case(bytes, valid)  whether the bytes of the mask `valid` include one
//   has_odd_bytes(bytes, valid)   the same for one that is zero or beyond ASCII
//   write(mask, offset, out)      appends offset plus the number of each one, and returns the end

template <typename Text>
TextSummary find_separators(std::string_view text, char delimiter, char newline, std::uint32_t* positions) {
  TextSummary summary;
  std::uint32_t* out = positions;
  const auto scan = [&](std::size_t offset, std::uint64_t valid) {
    const char* const bytes = text.data() + offset;
    const std::uint64_t newlines = Text::equal_to(bytes, newline) & valid;
    const std::uint64_t separators = (Text::equal_to(bytes, delimiter) & valid) | newlines;
    summary.newlines += static_cast<std::uint32_t>(std::popcount(newlines));
    summary.quotes += static_cast<std::uint32_t>(std::popcount(Text::equal_to(bytes, '"') & valid));
    summary.returns += static_cast<std::uint32_t>(std::popcount(Text::equal_to(bytes, '\r') & valid));
    summary.has_upper_case |= Text::has_upper_case(bytes, valid);
    summary.has_odd_bytes |= Text::has_odd_bytes(bytes, valid);
    out = Text::write(separators, offset, out);
  };
  std::size_t offset = 0;
  for (; offset + 64 <= text.size(); offset += 64) scan(offset, first_bits(64));
  if (offset < text.size()) scan(offset, first_bits(text.size() - offset));
  summary.separators = static_cast<std::uint32_t>(out - positions);
  return summary;
}

// Marks the bytes that follow those of a mask, from one stretch of 64 to the next.
struct Followers {
  std::uint64_t of(std::uint64_t mask) { return mask << 1 | std::exchange(carry, mask >> 63); }

  std::uint64_t carry = 0;
};

template <typename Text>
bool quotes_only_enclose(std::string_view text, char delimiter, char newline) {
  Followers field_starts{1};
  Followers after_open;
  Followers after_close;
  Followers after_return;
  std::uint64_t faults = 0;
  for (std::size_t offset = 0; offset < text.size(); offset += 64) {
    const char* const bytes = text.data() + offset;
    const std::uint64_t newlines = Text::equal_to(bytes, newline);
    const std::uint64_t separators = Text::equal_to(bytes, delimiter) | newlines;
    const std::uint64_t quotes = Text::equal_to(bytes, '"');
    const std::uint64_t opens = quotes & field_starts.of(separators);
    const std::uint64_t closes = quotes ^ opens;
    // Adding carries each opening quote over plain bytes, to the next quote or separator.
    const std::uint64_t plain = ~(quotes | separators);
    const std::uint64_t carried = plain + after_open.of(opens);
    after_open.carry |= static_cast<std::uint64_t>(carried < plain);
    const std::uint64_t trailing = after_close.of(closes) & ~separators;
    faults |= (((carried & ~plain) ^ closes) | (trailing & ~Text::equal_to(bytes, '\r')) |
               (after_return.of(trailing) & ~newlines)) &
              first_bits(text.size() - offset);
  }
  return faults == 0;
}

// A byte is inside quotes if an odd number of them lead up to it (Langdale and Lemire, 2019). That holds for
// as long as each odd quote starts a field, or is the second of a doubled one.
template <typename Text>
std::size_t skip_quoted_rows(std::string_view text, char delimiter, char newline) {
  Followers may_open{1};
  std::uint64_t inside = 0;
  std::size_t rows_end = 0;
  for (std::size_t offset = 0; offset + 64 <= text.size(); offset += 64) {
    const char* const bytes = text.data() + offset;
    const std::uint64_t newlines = Text::equal_to(bytes, newline);
    const std::uint64_t quotes = Text::equal_to(bytes, '"');
    std::uint64_t parity = quotes;
#pragma GCC unroll 6
    for (unsigned shift = 1; shift < 64; shift *= 2) parity ^= parity << shift;
    inside = parity ^ -(inside >> 63);
    if ((quotes & inside & ~may_open.of(Text::equal_to(bytes, delimiter) | newlines | quotes)) != 0) break;
    if (const std::uint64_t ends = newlines & ~inside; ends != 0) rows_end = offset + std::bit_width(ends);
  }
  return rows_end;
}

// The classic layout, one probe of a whole batch at a time, so that no branch depends on a bit and no load
// waits for another. `Steps` works on kLanes keys of a ClassicBatch, from `at`:
//
//   split(probes, digests, batch, at)  fills in their `low`, `high` and `tag`
//   place(probes, batch, at, power)    fills in `half` and `mask`, for states that are the digests times that
//   test(batch, at, words)             gives a bit for each key whose probed bit is set
//   pack(from, to, kept)               copies the lanes of that mask to the front, and any of them after

struct ClassicBatch {
  // A lookup's batch is the larger, since its last probes have few keys left, and each waits as long as the
  // first.
  static constexpr std::size_t kInsertedKeys = 256;
  static constexpr std::size_t kKeys = 2048;
  static constexpr std::size_t kStride = kKeys + 80;  // so that the arrays fall in different cache sets
  static constexpr unsigned kShardHalvesShift = ClassicProbes::kShardShift - 5;
  static constexpr std::uint32_t kIndexMask = (1U << kShardHalvesShift) - 1;
  static constexpr std::array<std::uint32_t, 16> kCounting{0, 1, 2,  3,  4,  5,  6,  7,
                                                           8, 9, 10, 11, 12, 13, 14, 15};
  static_assert(kKeys <= kIndexMask);
  // Beyond this a half word's number does not fit a lane.
  static constexpr std::uint64_t kMaxBits = std::uint64_t{32} << 32;

  Lanes<std::uint32_t, kStride> low, high;   // of the digest
  Lanes<std::uint32_t, kStride> tag;         // its shard's first half word, plus its index in the batch
  Lanes<std::uint32_t, kStride> half, mask;  // the current probe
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
template <typename Steps>
void insert_batch(const ClassicProbes& probes, std::uint64_t* words, Words digests) {
  ClassicBatch batch;
  const bool prefetches = ranges_beyond_cache(probes, digests);
  std::uint64_t power = probes.salt * kProbeMultiplier;
  const auto place = [&](std::size_t at) {
    Steps::place(probes, batch, at, power);
    if (prefetches) prefetch_halves<Steps::kLanes>(words, &batch.half[at]);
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
    insert_batch<Steps>(probes, words, batch);
    digests = digests.subspan(batch.size());
  }
  for (const std::uint64_t digest : digests) classic_set(probes, words, digest);
}

// Writes `first` plus the index of each digest that passes, and returns their number. Spare lanes always hold
// one of the digests, and so read only what a lookup may.
template <typename Steps>
std::size_t find_batch(const ClassicProbes& probes, const std::uint64_t* words, Words digests,
                       std::uint32_t first, std::uint32_t* hits) {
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
  std::uint64_t power = probes.salt;
  for (std::uint32_t left = probes.count; left > 0 && alive > 0; --left) {
    power *= kProbeMultiplier;
    for (std::size_t at = 0; at < alive; at += kLanes) {
      Steps::place(probes, batch, at, power);
      if (prefetches) prefetch_halves<kLanes>(words, &batch.half[at]);
    }
    std::size_t kept = 0;
    for (std::size_t at = 0; at < alive; at += kLanes) {
      std::uint32_t lanes = Steps::test(batch, at, words);
      if (alive - at < kLanes) [[unlikely]]
        lanes &= (1U << (alive - at)) - 1;
#pragma GCC unroll 3
      for (std::uint32_t* each : {batch.low.data(), batch.high.data(), batch.tag.data()})
        Steps::pack(each + at, each + kept, lanes);
      kept += static_cast<std::size_t>(std::popcount(lanes));
    }
    alive = kept;
  }
  for (std::size_t i = 0; i < alive; ++i) hits[i] = first + (batch.tag[i] & ClassicBatch::kIndexMask);
  return alive;
}

template <typename Steps>
std::size_t classic_find(const ClassicProbes& given, const std::uint64_t* words, Words digests,
                         std::uint32_t* hits) {
  const ClassicProbes probes = given;
  if (probes.bits > ClassicBatch::kMaxBits) return kPortableKernels.classic_find(given, words, digests, hits);
  std::size_t found = 0;
  for (std::size_t start = 0; start < digests.size(); start += ClassicBatch::kKeys) {
    const Words batch = digests.subspan(start, std::min(ClassicBatch::kKeys, digests.size() - start));
    found += find_batch<Steps>(probes, words, batch, static_cast<std::uint32_t>(start), hits + found);
  }
  return found;
}

// The blocked layout. For blocks that are whole cache lines, `Steps` has:
//
//   set<Narrow>(line, pattern)    sets one digest's bits
//   holds<Narrow>(line, pattern)  whether they are all set

template <typename Steps, bool Narrow>
void set_line(const BlockedProbes& probes, std::uint64_t* words, std::uint64_t digest) {
  Steps::template set<Narrow>(words + probes.first_word_of_line(digest), BlockedProbes::pattern(digest));
}

template <typename Steps, bool Narrow>
bool line_holds(const BlockedProbes& probes, const std::uint64_t* words, std::uint64_t digest) {
  return Steps::template holds<Narrow>(words + probes.first_word_of_line(digest),
                                       BlockedProbes::pattern(digest));
}

inline bool ranges_beyond_cache(const BlockedProbes& probes, Words /*digests*/) {
  return probes.blocks * probes.block_words * 64 > kCachedBits;
}

// Calls visit(digest, index) for each digest, prefetching ahead when the filter is large.
void for_each_key(const auto& probes, const std::uint64_t* words, Words digests, auto visit) {
  constexpr std::size_t kAhead = 64;
  std::size_t i = 0;
  if (digests.size() > kAhead && ranges_beyond_cache(probes, digests)) {
    for (const std::uint64_t digest : digests.first(kAhead)) prefetch_probes(probes, words, digest);
    for (; i + kAhead < digests.size(); ++i) {
      prefetch_probes(probes, words, digests[i + kAhead]);
      visit(digests[i], i);
    }
  }
  for (; i < digests.size(); ++i) visit(digests[i], i);
}

template <auto Set, typename Probes>
void insert_singly(const Probes& given, std::uint64_t* words, Words digests) {
  const Probes probes = given;  // a copy, which writes to `words` cannot alias
  for_each_key(probes, words, digests,
               [&](std::uint64_t digest, std::size_t) { Set(probes, words, digest); });
}

template <auto Holds, typename Probes>
std::size_t find_singly(const Probes& given, const std::uint64_t* words, Words digests, std::uint32_t* hits) {
  const Probes probes = given;
  std::size_t found = 0;
  for_each_key(probes, words, digests, [&](std::uint64_t digest, std::size_t index) {
    hits[found] = static_cast<std::uint32_t>(index);
    found += static_cast<std::size_t>(Holds(probes, words, digest));
  });
  return found;
}

template <typename Steps>
void blocked_insert(const BlockedProbes& probes, std::uint64_t* words, Words digests) {
  if (probes.block_words < 8) return insert_singly<blocked_set>(probes, words, digests);
  if (probes.lanes == BlockedProbes::kNarrowLanes)
    return insert_singly<set_line<Steps, true>>(probes, words, digests);
  insert_singly<set_line<Steps, false>>(probes, words, digests);
}

template <typename Steps>
std::size_t blocked_find(const BlockedProbes& probes, const std::uint64_t* words, Words digests,
                         std::uint32_t* hits) {
  if (probes.block_words < 8) return find_singly<blocked_holds>(probes, words, digests, hits);
  if (probes.lanes == BlockedProbes::kNarrowLanes)
    return find_singly<line_holds<Steps, true>>(probes, words, digests, hits);
  return find_singly<line_holds<Steps, false>>(probes, words, digests, hits);
}

}  // namespace bloomtool::loops

// Defines the kernels, in the current namespace, over its TextSteps and LineSteps. It is a
// macro, since a target cannot be a template's parameter.
// NOLINTBEGIN(bugprone-macro-parentheses): TARGET is an attribute
#define BLOOMTOOL_KERNEL_TABLE(level, TARGET, classic_insert, classic_find)                              \
  template <auto Loop, typename... Arguments>                                                            \
  [[gnu::flatten]] TARGET auto compiled(Arguments... arguments)->decltype(Loop(arguments...)) {          \
    return Loop(arguments...);                                                                           \
  }                                                                                                      \
  constexpr Kernels kTable {                                                                             \
    level, compiled<loops::find_separators<TextSteps>>, compiled<loops::quotes_only_enclose<TextSteps>>, \
        compiled<loops::skip_quoted_rows<TextSteps>>, compiled<loops::count_byte>,                       \
        compiled<loops::count_ones>, compiled<loops::accepted_patterns>, compiled<classic_insert>,       \
        compiled<classic_find>, compiled<loops::blocked_insert<LineSteps>>,                              \
        compiled<loops::blocked_find<LineSteps>>                                                         \
  }
// NOLINTEND(bugprone-macro-parentheses)
