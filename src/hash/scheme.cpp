#include "hash/scheme.h"

// A call into the library would cost as much as the hash of a short key.
#define XXH_INLINE_ALL
#include <xxhash.h>

#include <array>
#include <cstdlib>
#include <utility>

#include "base/bits.h"
#include "base/error.h"
#include "base/text.h"
#include "hash/functions.h"

namespace bloomtool {
namespace {

// The hashes and probes of other systems' filters (docs/other-formats.md).

// A scheme from two functions: hash(key, words) fills the words after the first, and
// place(words, probing, positions) turns them into positions.
template <typename Hash, typename Place>
class ForeignScheme : public HashScheme {
 public:
  ForeignScheme(std::size_t words, Hash hash, Place place)
      : words_(words), hash_(std::move(hash)), place_(place) {}

  std::size_t width() const override { return 1 + words_; }
  bool places_probes() const override { return true; }

  void digest(Keys keys, std::uint64_t* out) const override {
    for (const std::string_view key : keys) {
      *out = xxh3_64(key);
      hash_(key, out + 1);
      out += 1 + words_;
    }
  }

  void positions(Digests digests, const Probing& probing, std::uint64_t* out) const override {
    for (std::size_t i = 0; i < digests.count; ++i) place_(digests[i] + 1, probing, out + i * probing.count);
  }

 private:
  std::size_t words_;
  Hash hash_;
  Place place_;
};

template <typename Hash, typename Place>
SharedScheme foreign_scheme(std::size_t words, Hash hash, Place place) {
  return std::make_shared<ForeignScheme<Hash, Place>>(words, std::move(hash), place);
}

std::int64_t as_signed32(std::uint64_t word) { return static_cast<std::int32_t>(word); }

template <auto Function>
SharedScheme make_seeded(const HashSpec& spec) {
  return foreign_scheme(
      spec.probe_seeds.size(),
      [seeds = spec.probe_seeds](std::string_view key, std::uint64_t* words) {
        for (const std::int32_t seed : seeds) *words++ = Function(key, static_cast<std::uint32_t>(seed));
      },
      [](const std::uint64_t* words, const Probing& probing, std::uint64_t* out) {
        const auto bits = static_cast<std::int64_t>(probing.bits);
        for (std::uint32_t i = 0; i < probing.count; ++i) {
          const std::int64_t rest =
              as_signed32(words[probing.seed_indexes.empty() ? i : probing.seed_indexes[i]]) % bits;
          out[i] = static_cast<std::uint64_t>(rest < 0 ? rest + bits : rest);
        }
      });
}

// `Wrap` is the width in which Spark adds up its two hashes, and `Scale` weighs the first.
template <typename Wrap, std::int64_t Scale>
SharedScheme make_spark(const HashSpec& spec) {
  return foreign_scheme(
      1,
      [seed = static_cast<std::uint32_t>(spec.seed)](std::string_view key, std::uint64_t* words) {
        const std::uint32_t first = murmur3_spark(key, seed);
        *words = first | (std::uint64_t{murmur3_spark(key, first)} << 32);
      },
      [](const std::uint64_t* words, const Probing& probing, std::uint64_t* out) {
        std::int64_t sum = as_signed32(*words) * Scale;
        for (std::uint32_t i = 0; i < probing.count; ++i) {
          sum += as_signed32(*words >> 32);
          const auto wrapped = static_cast<Wrap>(sum);
          out[i] = static_cast<std::uint64_t>(wrapped < 0 ? ~wrapped : wrapped) % probing.bits;
        }
      });
}

// Each hash seeds the next, so only the number of probe seeds matters.
SharedScheme make_hadoop_chained(const HashSpec& spec) {
  return foreign_scheme(
      spec.probe_seeds.size(),
      [count = spec.probe_seeds.size()](std::string_view key, std::uint64_t* words) {
        std::uint32_t hash = 0;
        for (std::size_t i = 0; i < count; ++i) words[i] = hash = murmur2_hadoop(key, hash);
      },
      [](const std::uint64_t* words, const Probing& probing, std::uint64_t* out) {
        for (std::uint32_t i = 0; i < probing.count; ++i) {
          out[i] = static_cast<std::uint64_t>(std::abs(as_signed32(words[i]))) % probing.bits;
        }
      });
}

SharedScheme make_guava(const HashSpec& /*spec*/) {
  return foreign_scheme(
      2,
      [](std::string_view key, std::uint64_t* words) {
        const Hash128 hash = murmur3_128(key, 0);
        words[0] = hash[0];
        words[1] = hash[1];
      },
      [](const std::uint64_t* words, const Probing& probing, std::uint64_t* out) {
        for (std::uint32_t i = 0; i < probing.count; ++i)
          out[i] = ((words[0] + i * words[1]) & INT64_MAX) % probing.bits;
      });
}

SharedScheme make_redisbloom(const HashSpec& /*spec*/) {
  return foreign_scheme(
      2,
      [](std::string_view key, std::uint64_t* words) {
        words[0] = murmur2_64a(key, 0xc6a4a7935bd1e995);
        words[1] = murmur2_64a(key, words[0]);
      },
      [](const std::uint64_t* words, const Probing& probing, std::uint64_t* out) {
        for (std::uint32_t i = 0; i < probing.count; ++i) out[i] = (words[0] + i * words[1]) % probing.bits;
      });
}

SharedScheme make_parquet(const HashSpec& /*spec*/) {
  static constexpr std::array<std::uint32_t, 8> kSalts{0x47b6137b, 0x44974d91, 0x8824ad5b, 0xa2b7289d,
                                                       0x705495c7, 0x2df1424b, 0x9efc4947, 0x5c6bfb31};
  return foreign_scheme(
      1, [](std::string_view key, std::uint64_t* words) { *words = xxh64(key); },
      [](const std::uint64_t* words, const Probing& probing, std::uint64_t* out) {
        const std::uint64_t block = ((*words >> 32) * (probing.bits / 256)) >> 32;
        for (std::size_t lane = 0; lane < kSalts.size(); ++lane) {
          out[lane] = block * 256 + lane * 32 + ((static_cast<std::uint32_t>(*words) * kSalts[lane]) >> 27);
        }
      });
}

SharedScheme make_dcso(const HashSpec& /*spec*/) {
  static constexpr std::uint64_t kModulus = UINT64_MAX - 58;
  static constexpr std::uint64_t kGenerator = UINT64_MAX - 1468;
  return foreign_scheme(
      1, [](std::string_view key, std::uint64_t* words) { *words = fnv1_64(key) % kModulus; },
      [](const std::uint64_t* words, const Probing& probing, std::uint64_t* out) {
        std::uint64_t state = *words;
        for (std::uint32_t i = 0; i < probing.count; ++i) {
          state = (state * kGenerator) % kModulus;
          out[i] = state % probing.bits;
        }
      });
}

// Families that give one or two 64-bit words, from which the layout derives every probe.

// Only the code for short keys is worth inlining.
std::uint64_t xxh3_word(std::string_view key, std::uint64_t seed) {
  return key.size() <= 32 ? XXH3_64bits_withSeed(key.data(), key.size(), seed) : xxh3_64(key, seed);
}
std::uint64_t murmur3_word(std::string_view key, std::uint64_t seed) { return murmur3_128(key, seed)[0]; }
// FNV's top bits barely feel a key's last byte, and the top bits pick the shard: hence the mix.
std::uint64_t fnv1a_word(std::string_view key, std::uint64_t seed) { return mix64(fnv1a_64(key, seed)); }
std::uint64_t md5_word(std::string_view key, std::uint64_t seed) { return md5(key, seed)[1]; }

Hash128 xxh3_words(std::string_view key, std::uint64_t seed) {
  const XXH128_hash_t hash = XXH3_128bits_withSeed(key.data(), key.size(), seed);
  return {hash.high64, hash.low64};
}

template <auto Function>
class PlainScheme : public HashScheme {
 public:
  explicit PlainScheme(const HashSpec& spec) : seed_(spec.seed) {}

  std::size_t width() const final { return sizeof(Function("", 0)) / 8; }
  [[gnu::flatten]] void digest(Keys keys, std::uint64_t* out) const override {
    const std::uint64_t seed = seed_;
    for (const std::string_view key : keys) store(std::exchange(out, out + width()), Function(key, seed));
  }

 private:
  std::uint64_t seed_;
};

enum class IntegerFamily : std::uint8_t { universal, prng };

// Families that treat a key as a number x, and have a function of x for each probe.
template <IntegerFamily Family>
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

  std::uint64_t usable_bits(std::uint64_t bits) const override {
    return Family == IntegerFamily::universal ? prime_from(bits) : bits;
  }

  void positions(Digests digests, const Probing& probing, std::uint64_t* out) const override {
    const std::uint64_t bits = probing.bits;
    for (std::size_t i = 0; i < digests.count; ++i) {
      const std::uint64_t x = digests[i][1];
      for (const auto [a, b] : std::span(coefficients_).first(probing.count))
        *out++ = Family == IntegerFamily::universal ? affine_mersenne(a, x, b) % bits
                                                    : SplitMix64(a + x).below(bits);
    }
  }

 private:
  struct Coefficients {
    std::uint64_t a;
    std::uint64_t b;
  };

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

template <typename Scheme>
SharedScheme make(const HashSpec& spec) {
  return std::make_shared<Scheme>(spec);
}

struct SchemeEntry {
  std::string_view name;
  SharedScheme (*make)(const HashSpec&);
  bool is_family;
};

constexpr std::array<SchemeEntry, 17> kSchemes{{
    {"xxh3", make<PlainScheme<xxh3_word>>, true},
    {"murmur2", make<PlainScheme<murmur2_64a>>, true},
    {"murmur3", make<PlainScheme<murmur3_word>>, true},
    {"fnv1a", make<PlainScheme<fnv1a_word>>, true},
    {"md5", make<PlainScheme<md5_word>>, true},
    {"universal", make<IntegerScheme<IntegerFamily::universal>>, true},
    {"prng", make<IntegerScheme<IntegerFamily::prng>>, true},
    {kWideHash, make<PlainScheme<xxh3_words>>, false},
    {"hadoop-murmur2", make_seeded<murmur2_hadoop>, false},
    {"murmur3-32", make_seeded<murmur3_32>, false},
    {"hadoop-murmur2-chained", make_hadoop_chained, false},
    {"spark-murmur3-v1", make_spark<std::int32_t, 1>, false},
    {"spark-murmur3-v2", make_spark<std::int64_t, INT32_MAX>, false},
    {"guava-murmur3-128", make_guava, false},
    {"xxh64", make_parquet, false},
    {"dcso-fnv1", make_dcso, false},
    {"redisbloom-murmur2", make_redisbloom, false},
}};

}  // namespace

[[gnu::noinline]] std::uint64_t xxh3_64(std::string_view bytes, std::uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

std::uint64_t xxh64(std::string_view bytes, std::uint64_t seed) {
  return XXH64(bytes.data(), bytes.size(), seed);
}

SharedScheme make_scheme(const HashSpec& spec) {
  if (spec.probe_seeds.size() >= kWidestDigest)
    fail(Fault::unsupported, {"more than {} different hash seeds", kWidestDigest - 1});
  for (const SchemeEntry& entry : kSchemes) {
    if (entry.name == spec.name) return entry.make(spec);
  }
  fail(Fault::unsupported, {"the hash {} is unknown to this version of bloomtool", excerpt(spec.name)});
}

std::vector<std::string> hash_family_names() {
  std::vector<std::string> names;
  for (const SchemeEntry& entry : kSchemes) {
    if (entry.is_family) names.emplace_back(entry.name);
  }
  return names;
}

}  // namespace bloomtool
