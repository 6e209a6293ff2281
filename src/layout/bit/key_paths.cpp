// A call into the library would cost as much as the hash of a short key.
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "hash/functions.h"
#include "layout/bit/bit_layout.h"
#include "layout/key_path.h"
#include "simd/kernel_table.h"
#ifdef __x86_64__
#include "simd/avx2_lines.h"
#endif

namespace bloomtool {
namespace {

// Whether a key's first and last eight bytes pass has_plain_ends() and is_plain_ascii(), and do not start
// with a quote. It is a little stricter, and takes a third of their instructions.
inline bool has_plain_words(std::uint64_t first, std::uint64_t last) {
  using Both [[gnu::vector_size(16)]] = std::uint64_t;
  using Bytes [[gnu::vector_size(16)]] = std::int8_t;
  using Pairs [[gnu::vector_size(16)]] = std::int16_t;
  constexpr Bytes kLeastBytes{'#', 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, ',', 1, '#'};
  // This moves a last pair of ".0", "/0" or "00" to the three lowest numbers.
  constexpr Both kShift{0, std::uint64_t{0x8000 - ('.' | '0' << 8)} << 48};
  const Pairs least_pairs = Pairs{0, 0, 0, 0, 0, 0, 0, 3} | INT16_MIN;
  const Both both{first, last};
  const Both faults = Both(Bytes(both) < kLeastBytes) | Both(Pairs(both + kShift) < least_pairs);
#ifdef __x86_64__
  return _mm_movemask_epi8(__m128i(faults)) == 0;
#else
  return (faults[0] | faults[1]) == 0;
#endif
}

// The steps of a path, which BLOOMTOOL_KEY_PATH compiles for a target.
template <typename Probes, auto Holds, auto Set>
struct Xxh3Path : KeyPath {
  Xxh3Path(const FilterBits& filter, const KeyNormaliser& own_normaliser)
      : seed(filter.hash_spec.seed),
        short_sizes(seed == 0 ? 8 : 0),
        probes(filter.groups[0].shape.bits, filter.groups[0].shape.num_hashes),
        words(filter.groups[0].words().data()),
        normaliser(own_normaliser) {}

  // The commonest case, in which the compiler can fold the seed away and keep only a part of the hash: 4 to
  // 16 bytes that no rule changes, and the default seed.
  static bool hash_short(std::string_view key, std::size_t short_sizes, std::uint64_t& digest) {
    const char* const start = key.data();
    const std::size_t size = key.size();
    if (size - 9 < short_sizes) [[likely]] {
      if (size < 9 || size > 16) __builtin_unreachable();
      if (!has_plain_words(load<std::uint64_t>(start), load<std::uint64_t>(start + size - 8))) [[unlikely]]
        return false;
      digest = XXH3_64bits(start, size);
      return true;
    }
    if (size < 4 || size > 8 || short_sizes == 0) return false;
    const auto word = load<std::uint32_t>(start) | std::uint64_t{load<std::uint32_t>(start + size - 4)} << 32;
    digest = XXH3_64bits(start, size);
    return has_plain_words(word, word);
  }
  bool hash_single(std::string_view key, std::uint64_t& digest) const {
    // A caller's keys usually lie one after another, so this fetches a later one.
    prefetch(std::bit_cast<const void*>(reinterpret_cast<std::uintptr_t>(key.data()) + kKiB));
    return hash_short(key, short_sizes, digest);
  }
  [[gnu::noinline]] bool hash_any(std::string_view key, std::uint64_t& digest) const try {
    if (key.data() == nullptr) return false;
    digest = normaliser.keeps(key) ? xxh3_64(key, seed) : xxh3_64(normaliser.normalised(key), seed);
    return true;
  } catch (const std::exception&) {
    return false;
  }

  bool has(std::uint64_t digest) const { return Holds(probes, words, digest); }
  void catch_up() final {
    for (const std::uint64_t digest : waiting) Set(probes, words, digest);
  }
  bool take(std::uint64_t digest) {
    std::uint64_t step = 0;
    if (!lease.begin_step(step)) return false;
    digest_sum += digest;
    if (defers) {
      prefetch_probes(probes, words, digest);
      std::swap(digest, waiting[step % waiting.size()]);
    }
    Set(probes, words, digest);
    lease.finish_step(step);
    return true;
  }

  // Prefetches the bits of all the keys, and then calls visit(the probes, the words, a digest) for each.
  bool for_each_digest(Keys keys, auto visit) const {
    assert(keys.size() <= kBatchKeys);
    const Probes own = probes;  // copies, which no write can alias
    std::uint64_t* const bits = words;
    const std::size_t sizes = short_sizes;
    std::array<std::uint64_t, kBatchKeys> digests;
    for (std::size_t i = 0; i < keys.size(); ++i) {
      // With no call in this loop, its values stay in registers.
      for (std::uint64_t digest = 0; i < keys.size() && hash_short(keys[i], sizes, digest); ++i)
        prefetch_probes(own, bits, digests[i] = digest);
      if (i == keys.size()) break;
      if (!hash_any(keys[i], digests[i]) || may_be_quoted(keys[i])) return false;
      prefetch_probes(own, bits, digests[i]);
    }
    for (const std::uint64_t digest : std::span(digests).first(keys.size())) visit(own, bits, digest);
    return true;
  }

  std::uint64_t seed;
  std::size_t short_sizes;  // how many from 9 up hash_short() takes: none, with another seed
  Probes probes;
  std::uint64_t* words;
  const KeyNormaliser& normaliser;
};

// A macro, since a target cannot be a template's parameter. A short key needs no call, and so any other takes
// a function of its own.
// NOLINTBEGIN(bugprone-macro-parentheses): TARGET is an attribute
#define BLOOMTOOL_KEY_PATH(Name, TARGET)                                                                  \
  template <typename Probes, auto Holds, auto Set>                                                        \
  struct Name final : Xxh3Path<Probes, Holds, Set> {                                                      \
    using Xxh3Path<Probes, Holds, Set>::Xxh3Path;                                                         \
                                                                                                          \
    [[gnu::flatten]] TARGET int holds(std::string_view key) const noexcept override {                     \
      std::uint64_t digest = 0;                                                                           \
      return this->hash_single(key, digest) ? this->has(digest) : holds_any(key);                         \
    }                                                                                                     \
    [[gnu::flatten, gnu::noinline]] TARGET int holds_any(std::string_view key) const noexcept {           \
      std::uint64_t digest = 0;                                                                           \
      return this->hash_any(key, digest) && !may_be_quoted(key) ? this->has(digest) : -1;                 \
    }                                                                                                     \
    [[gnu::flatten]] TARGET bool insert(std::string_view key) noexcept override {                         \
      std::uint64_t digest = 0;                                                                           \
      return this->hash_single(key, digest) ? this->take(digest) : insert_any(key);                       \
    }                                                                                                     \
    [[gnu::flatten, gnu::noinline]] TARGET bool insert_any(std::string_view key) noexcept {               \
      std::uint64_t digest = 0;                                                                           \
      return this->hash_any(key, digest) && this->take(digest);                                           \
    }                                                                                                     \
    [[gnu::flatten]] TARGET bool holds_each(Keys keys, std::uint8_t* answers) const noexcept override {   \
      return this->for_each_digest(keys, [answers](auto& own, auto* bits, std::uint64_t digest) mutable { \
        *answers++ = static_cast<std::uint8_t>(Holds(own, bits, digest));                                 \
      });                                                                                                 \
    }                                                                                                     \
    [[gnu::flatten]] TARGET bool insert_each(Keys keys) noexcept override {                               \
      return this->for_each_digest(keys, [this](auto& own, auto* bits, std::uint64_t digest) {            \
        Set(own, bits, digest);                                                                           \
        this->digest_sum += digest;                                                                       \
      });                                                                                                 \
    }                                                                                                     \
  }
// NOLINTEND(bugprone-macro-parentheses)

BLOOMTOOL_KEY_PATH(PortablePath, );

#ifdef __x86_64__
BLOOMTOOL_KEY_PATH(Avx2Path, AVX2);

template <bool Narrow>
using LinePath = Avx2Path<BlockedProbes, loops::line_holds<avx2::LineSteps, Narrow>,
                          loops::set_line<avx2::LineSteps, Narrow>>;
#endif

}  // namespace

std::unique_ptr<KeyPath> make_key_path(const FilterBits& filter, const KeyNormaliser& normaliser,
                                       [[maybe_unused]] const Kernels& level) {
  if (filter.hash_spec.name != HashSpec().name || normaliser.key_type() == KeyType::host ||
      !normaliser.leaves_alone(true, false))
    return nullptr;
  const bool is_classic = filter.layout == &classic_layout();
  if (!is_classic && filter.layout != &blocked_layout()) return nullptr;
#ifdef __x86_64__
  // Every CPU with wider kernels has AVX2 as well, and AVX-512 is no quicker for one key.
  if (&level != &kPortableKernels) {
    const std::uint32_t lanes = filter.groups[0].shape.num_hashes;
    if (is_classic)
      return std::make_unique<Avx2Path<ClassicProbes, classic_holds, classic_set>>(filter, normaliser);
    if (lanes == BlockedProbes::kNarrowLanes) return std::make_unique<LinePath<true>>(filter, normaliser);
    if (lanes == 8) return std::make_unique<LinePath<false>>(filter, normaliser);
  }
#endif
  if (is_classic)
    return std::make_unique<PortablePath<ClassicProbes, classic_holds, classic_set>>(filter, normaliser);
  return std::make_unique<PortablePath<BlockedProbes, blocked_holds, blocked_set>>(filter, normaliser);
}

}  // namespace bloomtool
