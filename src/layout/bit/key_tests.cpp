#include "layout/bit/key_tests.h"

#include "hash/xxh3_inline.h"
#include "simd/one_digest.h"
#ifdef __x86_64__
#include "simd/avx2_lines.h"
#endif

namespace bloomtool {
namespace {

template <typename Probes>
class Xxh3Test : public KeyTest {
 public:
  Xxh3Test(const FilterBits& filter, std::size_t group, bool trims)
      : probes(filter.groups[group].shape.bits, filter.groups[group].shape.num_hashes),
        words(filter.groups[group].words().data()),
        seed_(filter.hash_spec.seed),
        trims_(trims) {}

 protected:
  [[gnu::always_inline]] std::uint64_t digest_of(std::string_view key) const {
    return inlined_xxh3_64(trims_ ? trimmed(key) : key, seed_);
  }

  Probes probes;
  const std::uint64_t* words;

 private:
  std::uint64_t seed_;
  bool trims_;
};

struct ClassicTest : Xxh3Test<ClassicProbes> {
  using Xxh3Test::Xxh3Test;
  [[gnu::flatten]] bool holds(std::string_view key) const override {
    return classic_holds(probes, words, digest_of(key));
  }
};

struct BlockedTest : Xxh3Test<BlockedProbes> {
  using Xxh3Test::Xxh3Test;
  [[gnu::flatten]] bool holds(std::string_view key) const override {
    return blocked_holds(probes, words, digest_of(key));
  }
};

#ifdef __x86_64__
struct Avx2ClassicTest : Xxh3Test<ClassicProbes> {
  using Xxh3Test::Xxh3Test;
  [[gnu::flatten]] AVX2 bool holds(std::string_view key) const override {
    return classic_holds(probes, words, digest_of(key));
  }
};

template <bool Narrow>
struct Avx2LineTest : Xxh3Test<BlockedProbes> {
  using Xxh3Test::Xxh3Test;
  [[gnu::flatten]] AVX2 bool holds(std::string_view key) const override {
    const std::uint64_t digest = digest_of(key);
    return avx2::line_holds(words + 8 * multiply_high(digest, probes.blocks), Narrow,
                            BlockedProbes::pattern(digest));
  }
};

// Every CPU with wider kernels has AVX2 as well.
bool may_use_avx2() { return &kernels() != &kPortableKernels; }
#endif

bool has_xxh3(const FilterBits& filter) { return filter.hash_spec.name == HashSpec().name; }

}  // namespace

std::unique_ptr<KeyTest> classic_key_test(const FilterBits& filter, std::size_t group, bool trims) {
  if (!has_xxh3(filter)) return nullptr;
#ifdef __x86_64__
  if (may_use_avx2()) return std::make_unique<Avx2ClassicTest>(filter, group, trims);
#endif
  return std::make_unique<ClassicTest>(filter, group, trims);
}

std::unique_ptr<KeyTest> blocked_key_test(const FilterBits& filter, std::size_t group, bool trims) {
  if (!has_xxh3(filter)) return nullptr;
#ifdef __x86_64__
  const std::uint32_t lanes = filter.groups[group].shape.num_hashes;
  if (may_use_avx2() && lanes == BlockedProbes::kNarrowLanes)
    return std::make_unique<Avx2LineTest<true>>(filter, group, trims);
  if (may_use_avx2() && lanes == 8) return std::make_unique<Avx2LineTest<false>>(filter, group, trims);
#endif
  return std::make_unique<BlockedTest>(filter, group, trims);
}

}  // namespace bloomtool
