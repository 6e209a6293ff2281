// The hashes and probes of other systems' filters (docs/other-formats.md).

#include <array>
#include <cstdlib>
#include <utility>

#include "hash/families.h"
#include "hash/functions.h"

namespace bloomtool {
namespace {

using Hash32 = std::uint32_t (*)(std::string_view, std::uint32_t);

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

SharedScheme seeded_scheme(const HashSpec& spec, Hash32 function) {
  return foreign_scheme(
      spec.probe_seeds.size(),
      [seeds = spec.probe_seeds, function](std::string_view key, std::uint64_t* words) {
        for (const std::int32_t seed : seeds) *words++ = function(key, static_cast<std::uint32_t>(seed));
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

// `Wrap` is the width in which Spark adds up its two hashes, and `scale` weighs the first.
template <typename Wrap>
SharedScheme spark_scheme(const HashSpec& spec, std::int64_t scale) {
  return foreign_scheme(
      1,
      [seed = static_cast<std::uint32_t>(spec.seed)](std::string_view key, std::uint64_t* words) {
        const std::uint32_t first = murmur3_spark(key, seed);
        *words = first | (std::uint64_t{murmur3_spark(key, first)} << 32);
      },
      [scale](const std::uint64_t* words, const Probing& probing, std::uint64_t* out) {
        std::int64_t sum = as_signed32(*words) * scale;
        for (std::uint32_t i = 0; i < probing.count; ++i) {
          sum += as_signed32(*words >> 32);
          const auto wrapped = static_cast<Wrap>(sum);
          out[i] = static_cast<std::uint64_t>(wrapped < 0 ? ~wrapped : wrapped) % probing.bits;
        }
      });
}

}  // namespace

SharedScheme make_hadoop_seeded(const HashSpec& spec) { return seeded_scheme(spec, murmur2_hadoop); }

SharedScheme make_pyspark_seeded(const HashSpec& spec) { return seeded_scheme(spec, murmur3_32); }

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

SharedScheme make_spark_v1(const HashSpec& spec) { return spark_scheme<std::int32_t>(spec, 1); }

SharedScheme make_spark_v2(const HashSpec& spec) { return spark_scheme<std::int64_t>(spec, INT32_MAX); }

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

}  // namespace bloomtool
