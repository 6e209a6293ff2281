#include "layout/bit/key_paths.h"

#include "hash/xxh3_inline.h"
#include "simd/one_digest.h"
#ifdef __x86_64__
#include "simd/avx2_lines.h"
#include "simd/avx512_lines.h"
#endif

namespace bloomtool {
namespace {

template <typename Probes>
struct Xxh3Path : KeyPath {
  Xxh3Path(const FilterBits& filter, std::size_t group, bool trims)
      : hash(filter.hash_spec.seed, trims),
        probes(filter.groups[group].shape.bits, filter.groups[group].shape.num_hashes),
        words(filter.groups[group].words().data()) {}

  [[gnu::flatten]] bool digest(Keys keys, std::uint64_t* out) const final {
    // Copies, which the writes cannot alias.
    const KeyXxh3 own_hash = hash;
    const Probes own_probes = probes;
    const std::uint64_t* const own_words = words;
    const NextBatch next(keys);
    for (const std::string_view key : keys) {
      next.prefetch_beyond(key);
      if (own_hash.is_short_and_bare(key)) [[likely]] {
        *out = KeyXxh3::of_short_and_bare(key);
      } else if (key.data() != nullptr) {
        *out = own_hash.of_any(key);
      } else {
        return false;
      }
      // A batch's lines fit the L2 cache, if there is one for each key.
      if constexpr (std::is_same_v<Probes, BlockedProbes>)
        __builtin_prefetch(own_words + own_probes.first_word(*out), 0, 2);
      ++out;
    }
    return true;
  }

  template <auto Set>
  [[gnu::always_inline]] bool take(std::uint64_t digest) {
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

  KeyXxh3 hash;
  Probes probes;
  std::uint64_t* words;
};

// A macro, since a target cannot be a template's parameter. A short key needs no call, and so any other takes
// a function of its own.
// NOLINTBEGIN(bugprone-macro-parentheses): TARGET is an attribute
#define BLOOMTOOL_KEY_PATH(Name, TARGET)                                                       \
  template <typename Probes, auto Holds, auto Set>                                             \
  struct Name final : Xxh3Path<Probes> {                                                       \
    using Xxh3Path<Probes>::Xxh3Path;                                                          \
                                                                                               \
    [[gnu::flatten]] TARGET bool holds(std::string_view key) const override {                  \
      if (!this->hash.is_short_and_bare(key)) [[unlikely]]                                     \
        return holds_any(key);                                                                 \
      return Holds(this->probes, this->words, KeyXxh3::of_short_and_bare(key));                \
    }                                                                                          \
    [[gnu::flatten, gnu::noinline]] TARGET bool holds_any(std::string_view key) const {        \
      return Holds(this->probes, this->words, this->hash.of_any(key));                         \
    }                                                                                          \
    [[gnu::flatten]] TARGET bool insert(std::string_view key) override {                       \
      if (!this->hash.is_short_and_bare(key)) [[unlikely]]                                     \
        return insert_any(key);                                                                \
      return this->template take<Set>(KeyXxh3::of_short_and_bare(key));                        \
    }                                                                                          \
    [[gnu::flatten, gnu::noinline]] TARGET bool insert_any(std::string_view key) {             \
      return this->template take<Set>(this->hash.of_any(key));                                 \
    }                                                                                          \
    TARGET void catch_up() override {                                                          \
      for (const std::uint64_t digest : this->waiting) Set(this->probes, this->words, digest); \
    }                                                                                          \
  }
// NOLINTEND(bugprone-macro-parentheses)

BLOOMTOOL_KEY_PATH(PortablePath, );

#ifdef __x86_64__
BLOOMTOOL_KEY_PATH(Avx2Path, AVX2);
BLOOMTOOL_KEY_PATH(Avx512Path, AVX512);

template <bool Narrow>
std::unique_ptr<KeyPath> line_path(const FilterBits& filter, std::size_t group, bool trims,
                                   const Kernels& level) {
  if (&level == &kAvx512Kernels) {
    return std::make_unique<Avx512Path<BlockedProbes, avx512::line_holds<Narrow>, avx512::set_line<Narrow>>>(
        filter, group, trims);
  }
  return std::make_unique<Avx2Path<BlockedProbes, avx2::line_holds<Narrow>, avx2::set_line<Narrow>>>(
      filter, group, trims);
}
#endif

bool has_xxh3(const FilterBits& filter) { return filter.hash_spec.name == HashSpec().name; }

}  // namespace

std::unique_ptr<KeyPath> classic_key_path(const FilterBits& filter, std::size_t group, bool trims,
                                          [[maybe_unused]] const Kernels& level) {
  if (!has_xxh3(filter)) return nullptr;
#ifdef __x86_64__
  // Every CPU with wider kernels has AVX2 as well.
  if (&level != &kPortableKernels)
    return std::make_unique<Avx2Path<ClassicProbes, classic_holds, classic_set>>(filter, group, trims);
#endif
  return std::make_unique<PortablePath<ClassicProbes, classic_holds, classic_set>>(filter, group, trims);
}

std::unique_ptr<KeyPath> blocked_key_path(const FilterBits& filter, std::size_t group, bool trims,
                                          [[maybe_unused]] const Kernels& level) {
  if (!has_xxh3(filter)) return nullptr;
#ifdef __x86_64__
  const std::uint32_t lanes = filter.groups[group].shape.num_hashes;
  if (&level != &kPortableKernels && lanes == BlockedProbes::kNarrowLanes)
    return line_path<true>(filter, group, trims, level);
  if (&level != &kPortableKernels && lanes == 8) return line_path<false>(filter, group, trims, level);
#endif
  return std::make_unique<PortablePath<BlockedProbes, blocked_holds, blocked_set>>(filter, group, trims);
}

}  // namespace bloomtool
