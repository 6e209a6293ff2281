#include "simd/kernel_table.h"

namespace bloomtool::portable {
namespace {

// These work on eight bytes in a word, and answer in the top bit of each.
struct TextSteps {
  static constexpr std::uint64_t kEachByte = 0x0101010101010101;
  static constexpr std::uint64_t kLowSeven = kEachByte * 0x7f;
  static constexpr std::uint64_t kTopBits = kEachByte * 0x80;

  template <typename Test>
  static std::uint64_t mask_of(const char* bytes, Test test) {
    std::uint64_t mask = 0;
#pragma GCC unroll 8
    for (std::size_t at = 0; at < 64; at += 8)
      mask |= ((test(load<std::uint64_t>(bytes + at)) & kTopBits) * 0x0002040810204081) >> 56 << at;
    return mask;
  }

  template <typename Test>
  static bool has_any(const char* bytes, std::uint64_t valid, Test test) {
    if (valid != UINT64_MAX) return (mask_of(bytes, test) & valid) != 0;
    std::uint64_t any = 0;
    for (std::size_t at = 0; at < 64; at += 8) any |= test(load<std::uint64_t>(bytes + at));
    return (any & kTopBits) != 0;
  }

  static std::uint64_t equal_to(const char* bytes, char byte) {
    return mask_of(bytes, [=](std::uint64_t word) {
      const std::uint64_t difference = word ^ (kEachByte * static_cast<unsigned char>(byte));
      return ~(((difference & kLowSeven) + kLowSeven) | difference);
    });
  }

  static bool has_upper_case(const char* bytes, std::uint64_t valid) {
    return has_any(bytes, valid, [](std::uint64_t word) {
      const std::uint64_t low = word & kLowSeven;
      return (low + kEachByte * (0x80 - 'A')) & ~(low + kEachByte * (0x7f - 'Z')) & ~word;
    });
  }

  static bool has_odd_bytes(const char* bytes, std::uint64_t valid) {
    return has_any(bytes, valid, [](std::uint64_t word) { return word | (word - kEachByte); });
  }

  static constexpr auto write = loops::write_positions;
};

struct LineSteps {
  template <bool Narrow>
  static void set(std::uint64_t* line, std::uint64_t pattern) {
    if (!Narrow) pattern >>= BlockedProbes::kFirstShift;
#pragma GCC unroll 8
    for (std::size_t word = 0; word < 8; ++word) {
      set_bits(line + word,
               Narrow ? BlockedProbes::narrow_mask(pattern, word) : std::uint64_t{1} << (pattern & 63));
      if (!Narrow) pattern = loops::in_register(pattern >> 6);
    }
  }

  template <bool Narrow>
  static bool holds(const std::uint64_t* line, std::uint64_t pattern) {
    std::uint64_t all = UINT64_MAX;
    if (!Narrow) pattern >>= BlockedProbes::kFirstShift;
#pragma GCC unroll 8
    for (std::size_t word = 0; word < 8; ++word) {
      const std::uint64_t bits = load_word(line + word);
      all = loops::in_register(
          all & (Narrow ? bits | ~BlockedProbes::narrow_mask(pattern, word) : bits >> (pattern & 63)));
      if (!Narrow) pattern = loops::in_register(pattern >> 6);
    }
    return Narrow ? all == UINT64_MAX : (all & 1) != 0;
  }
};

// Without vectors the classic layout is quicker a key at a time.
[[gnu::flatten]] void classic_insert(const ClassicProbes& given, std::uint64_t* words, Words digests) {
  constexpr std::size_t kKeysAhead = 16;
  const ClassicProbes probes = given;  // a copy, which writes to `words` cannot alias
  if (digests.empty()) return;
  const bool prefetches = loops::ranges_beyond_cache(probes, digests);
  for (std::size_t i = 0; i < digests.size(); ++i) {
    if (prefetches && i + kKeysAhead < digests.size())
      prefetch_probes(probes, words, digests[i + kKeysAhead]);
    classic_set(probes, words, digests[i]);
  }
}

constexpr std::size_t kBatch = 512;

// Keeps those of `indexes` that pass `count` probes, from that power on. No branch depends on a bit.
template <bool Prefetches>
std::size_t sift(const ClassicProbes& probes, const std::uint64_t* words, const std::uint64_t* digests,
                 std::span<std::uint32_t> indexes, std::uint64_t power, std::uint32_t count) {
  const auto fetch = [&](std::size_t i) {
    if (!Prefetches || i >= indexes.size()) return;
    const std::uint64_t digest = digests[indexes[i]];
    probes.in_shard(probes.unclamped_shard_of(digest), [&](std::uint64_t first_word, auto place) {
      std::uint64_t state = digest * power;
      repeat(count, [&] {
        prefetch(words + first_word + (place(state) >> 6));
        state *= kProbeMultiplier;
        return true;
      });
    });
  };
  const std::size_t ahead = 1 + 96 / count;
  for (std::size_t i = 0; i < ahead; ++i) fetch(i);
  std::array<std::uint8_t, kBatch> passed;
  std::uint64_t by_all = 1;
  for (std::size_t i = 0; i < indexes.size(); ++i) {
    fetch(i + ahead);
    const std::uint64_t digest = digests[indexes[i]];
    const std::uint32_t shard = probes.shard_of(digest);
    const std::uint64_t* const own = loops::in_register(words + shard * (ClassicProbes::kShardBits / 64));
    const std::uint64_t size = probes.bits_in(shard);
    std::uint64_t state = digest * power;
    std::uint64_t all = 1;
    repeat(count, [&] {
      const std::uint64_t bit = ClassicProbes::scaled(state, size);
      state = loops::in_register(state * kProbeMultiplier);
      all = loops::in_register(all & load_word(own + (bit >> 6)) >> (bit & 63));
      return true;
    });
    passed[i] = static_cast<std::uint8_t>(all);
    by_all &= all;
  }
  if (by_all != 0) return indexes.size();
  std::size_t kept = 0;
  const std::size_t size = indexes.size();
#pragma GCC unroll 4
  for (std::size_t i = 0; i < size; ++i) {
    indexes[kept] = indexes[i];
    kept += passed[i];
  }
  return kept;
}

// Strangers mostly fail a probe or two, and so are sifted in rounds. After a batch of members, one round does
// all the probes. Beyond the cache a stranger's round is one probe.
[[gnu::flatten]] std::size_t classic_find(const ClassicProbes& given, const std::uint64_t* words,
                                          Words digests, std::uint32_t* hits) {
  const ClassicProbes probes = given;
  std::size_t found = 0;
  bool expects_members = false;
  for (std::size_t start = 0; start < digests.size(); start += kBatch) {
    const Words batch = digests.subspan(start, std::min(kBatch, digests.size() - start));
    const bool prefetches = loops::ranges_beyond_cache(probes, batch);
    std::span<std::uint32_t> alive(hits + found, batch.size());
    std::iota(alive.begin(), alive.end(), static_cast<std::uint32_t>(start));
    std::uint64_t power = probes.salt * kProbeMultiplier;
    for (std::uint32_t left = probes.count; left > 0 && !alive.empty();) {
      const std::uint32_t count = expects_members ? left : prefetches ? 1 : std::min(left, 2U);
      const auto round = [&](std::uint32_t known) {
        alive = alive.first(prefetches ? sift<true>(probes, words, digests.data(), alive, power, known)
                                       : sift<false>(probes, words, digests.data(), alive, power, known));
      };
      count == 1 ? round(1) : count == 2 ? round(2) : round(count);
      for (std::uint32_t done = 0; done < count; ++done, --left) power *= kProbeMultiplier;
      expects_members = 4 * alive.size() > 3 * batch.size();
    }
    found += alive.size();
  }
  return found;
}

BLOOMTOOL_KERNEL_TABLE("portable", , classic_insert, classic_find);

}  // namespace
}  // namespace bloomtool::portable

const bloomtool::Kernels bloomtool::kPortableKernels = portable::kTable;
