// Families that treat a key as a number x, and have a function of x for each probe.

#include <array>

#include "base/text.h"
#include "hash/families.h"
#include "hash/functions.h"
#include "hash/modular.h"

namespace bloomtool {
namespace {

class IntegerScheme : public HashScheme {
 public:
  explicit IntegerScheme(const HashSpec& spec) : seed_(spec.seed), binary_(spec.binary_integers) {
    SplitMix64 random(spec.seed);
    base_ = 1 + random.below(kMersenne61 - 1);
    for (Coefficients& probe : coefficients_)
      probe = {1 + random.below(kMersenne61 - 1), random.below(kMersenne61)};
  }

  std::size_t width() const override { return 2; }
  bool places_probes() const override { return true; }

  void digest(Keys keys, std::uint64_t* out) const override {
    for (const std::string_view key : keys) {
      *out++ = xxh3_64(key, seed_);
      *out++ = number_of(key);
    }
  }

 protected:
  struct Coefficients {
    std::uint64_t a;
    std::uint64_t b;
  };

  template <typename Place>
  void place_all(Digests digests, const Probing& probing, std::uint64_t* out, Place place) const {
    for (std::size_t i = 0; i < digests.count; ++i) {
      for (std::uint32_t probe = 0; probe < probing.count; ++probe)
        *out++ = place(coefficients_[probe], digests[i][1]);
    }
  }

 private:
  std::optional<std::uint64_t> as_integer(std::string_view key) const {
    if (binary_) return key.size() == 8 ? std::optional(load<std::uint64_t>(key.data())) : std::nullopt;
    // "007" is another key than "7".
    return key.size() > 1 && key[0] == '0' ? std::nullopt : to_unsigned(key);
  }

  std::uint64_t number_of(std::string_view key) const {
    const std::optional<std::uint64_t> integer = as_integer(key);
    if (integer && *integer < kMersenne61) return *integer;
    // Starting from 1 keeps short keys clear of the small integers.
    std::uint64_t sum = 1;
    for (const char byte : key) sum = affine_mersenne(sum, base_, static_cast<std::uint8_t>(byte));
    return sum;
  }

  std::uint64_t seed_;
  bool binary_;
  std::uint64_t base_;
  std::array<Coefficients, kMaxHashes> coefficients_{};
};

class UniversalScheme : public IntegerScheme {
 public:
  using IntegerScheme::IntegerScheme;

  std::uint64_t usable_bits(std::uint64_t bits) const override { return prime_from(bits); }
  void positions(Digests digests, const Probing& probing, std::uint64_t* out) const override {
    place_all(digests, probing, out, [bits = probing.bits](const Coefficients& probe, std::uint64_t x) {
      return affine_mersenne(probe.a, x, probe.b) % bits;
    });
  }
};

class PrngScheme : public IntegerScheme {
 public:
  using IntegerScheme::IntegerScheme;

  void positions(Digests digests, const Probing& probing, std::uint64_t* out) const override {
    place_all(digests, probing, out, [bits = probing.bits](const Coefficients& probe, std::uint64_t x) {
      return SplitMix64(probe.a + x).below(bits);
    });
  }
};

}  // namespace

SharedScheme make_universal(const HashSpec& spec) { return std::make_shared<UniversalScheme>(spec); }

SharedScheme make_prng(const HashSpec& spec) { return std::make_shared<PrngScheme>(spec); }

}  // namespace bloomtool
