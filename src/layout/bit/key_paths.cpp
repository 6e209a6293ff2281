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

// The digest of a key as it was written.
class KeyXxh3 {
 public:
  KeyXxh3(std::uint64_t seed, const KeyNormaliser& normaliser)
      : short_sizes_(seed == 0 ? 13 : 0), seed_(seed), normaliser_(normaliser) {}

  // The commonest case, in which the compiler can fold the seed away and keep only a part of the hash: 4 to
  // 16 bytes that no rule changes, and the default seed.
  bool is_short_and_bare(std::string_view key) const {
    if (key.size() - 4 >= short_sizes_) return false;
    if (key.size() < 4 || key.size() > 16) __builtin_unreachable();
    return has_plain_ends(key) && is_plain_ascii(key);
  }
  [[gnu::always_inline]] static std::uint64_t of_short_and_bare(std::string_view key) {
    const std::size_t size = key.size();
    if (size < 4 || size > 16) __builtin_unreachable();
    return XXH3_64bits_withSeed(key.data(), size, 0);
  }
  [[gnu::always_inline]] std::uint64_t of_any(std::string_view key) const {
    if (!normaliser_.keeps(key)) return of_changed(key);
    return key.size() <= 16 ? XXH3_64bits_withSeed(key.data(), key.size(), seed_) : xxh3_64(key, seed_);
  }

 private:
  [[gnu::noinline]] std::uint64_t of_changed(std::string_view key) const {
    return xxh3_64(normaliser_.normalised(key), seed_);
  }

  std::size_t short_sizes_;
  std::uint64_t seed_;
  const KeyNormaliser& normaliser_;
};

template <typename Probes>
struct Xxh3Path : KeyPath {
  Xxh3Path(const FilterBits& filter, const KeyNormaliser& normaliser)
      : hash(filter.hash_spec.seed, normaliser),
        probes(filter.groups[0].shape.bits, filter.groups[0].shape.num_hashes),
        words(filter.groups[0].words().data()) {}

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

template <bool Narrow>
using LinePath = Avx2Path<BlockedProbes, loops::line_holds<avx2::LineSteps, Narrow>,
                          loops::set_line<avx2::LineSteps, Narrow>>;
#endif

}  // namespace

std::unique_ptr<KeyPath> make_key_path(const FilterBits& filter, const KeyNormaliser& normaliser,
                                       [[maybe_unused]] const Kernels& level) {
  if (filter.hash_spec.name != HashSpec().name) return nullptr;
  if (filter.layout == &classic_layout())
    return std::make_unique<PortablePath<ClassicProbes, classic_holds, classic_set>>(filter, normaliser);
  if (filter.layout != &blocked_layout()) return nullptr;
#ifdef __x86_64__
  // Every CPU with wider kernels has AVX2 as well, and AVX-512 is no quicker for one key.
  const std::uint32_t lanes = filter.groups[0].shape.num_hashes;
  if (&level != &kPortableKernels && lanes == BlockedProbes::kNarrowLanes)
    return std::make_unique<LinePath<true>>(filter, normaliser);
  if (&level != &kPortableKernels && lanes == 8) return std::make_unique<LinePath<false>>(filter, normaliser);
#endif
  return std::make_unique<PortablePath<BlockedProbes, blocked_holds, blocked_set>>(filter, normaliser);
}

}  // namespace bloomtool
