#include "layout/bit/key_tests.h"

#include "hash/xxh3_inline.h"
#include "simd/one_digest.h"
#ifdef __x86_64__
#include "simd/avx2_lines.h"
#endif

namespace bloomtool {
namespace {

template <typename Probes>
struct Xxh3Test : KeyTest {
  Xxh3Test(const FilterBits& filter, std::size_t group, bool does_trim)
      : probes(filter.groups[group].shape.bits, filter.groups[group].shape.num_hashes),
        words(filter.groups[group].words().data()),
        seed(filter.hash_spec.seed),
        trims(does_trim) {}

  // A key that is hashed in line, and so needs no call and no stack frame. Any other takes a function of its
  // own.
  static bool is_short_and_bare(std::string_view key) {
    return key.size() - 4 <= 12 && !may_have_blank_end(key);
  }
  std::uint64_t short_digest(std::string_view key) const { return xxh3_64_of_4_to_16(key, seed); }
  std::uint64_t digest(std::string_view key) const {
    return inlined_xxh3_64(trims ? trimmed(key) : key, seed);
  }

  Probes probes;
  const std::uint64_t* words;
  std::uint64_t seed;
  bool trims;
};

template <typename Probes, auto Holds>
struct PortableTest final : Xxh3Test<Probes> {
  using Xxh3Test<Probes>::Xxh3Test;

  [[gnu::flatten]] bool holds(std::string_view key) const override {
    return Holds(this->probes, this->words, this->digest(key));
  }
};

#ifdef __x86_64__
template <typename Probes, auto Holds>
struct Avx2Test final : Xxh3Test<Probes> {
  using Xxh3Test<Probes>::Xxh3Test;

  [[gnu::flatten]] AVX2 bool holds(std::string_view key) const override {
    if (!this->is_short_and_bare(key)) [[unlikely]]
      return holds_any(key);
    return Holds(this->probes, this->words, this->short_digest(key));
  }
  [[gnu::flatten, gnu::noinline]] AVX2 bool holds_any(std::string_view key) const {
    return Holds(this->probes, this->words, this->digest(key));
  }
};

template <bool Narrow>
AVX2 bool whole_line_holds(const BlockedProbes& probes, const std::uint64_t* words, std::uint64_t digest) {
  return avx2::line_holds(words + 8 * multiply_high(digest, probes.blocks), Narrow,
                          BlockedProbes::pattern(digest));
}

// Every CPU with wider kernels has AVX2 as well.
bool may_use_avx2() { return &kernels() != &kPortableKernels; }
#endif

bool has_xxh3(const FilterBits& filter) { return filter.hash_spec.name == HashSpec().name; }

}  // namespace

std::unique_ptr<KeyTest> classic_key_test(const FilterBits& filter, std::size_t group, bool trims) {
  if (!has_xxh3(filter)) return nullptr;
#ifdef __x86_64__
  if (may_use_avx2()) return std::make_unique<Avx2Test<ClassicProbes, classic_holds>>(filter, group, trims);
#endif
  return std::make_unique<PortableTest<ClassicProbes, classic_holds>>(filter, group, trims);
}

std::unique_ptr<KeyTest> blocked_key_test(const FilterBits& filter, std::size_t group, bool trims) {
  if (!has_xxh3(filter)) return nullptr;
#ifdef __x86_64__
  const std::uint32_t lanes = filter.groups[group].shape.num_hashes;
  if (may_use_avx2() && lanes == BlockedProbes::kNarrowLanes)
    return std::make_unique<Avx2Test<BlockedProbes, whole_line_holds<true>>>(filter, group, trims);
  if (may_use_avx2() && lanes == 8)
    return std::make_unique<Avx2Test<BlockedProbes, whole_line_holds<false>>>(filter, group, trims);
#endif
  return std::make_unique<PortableTest<BlockedProbes, blocked_holds>>(filter, group, trims);
}

}  // namespace bloomtool
