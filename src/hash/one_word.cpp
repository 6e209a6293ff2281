// Families that give one 64-bit word, from which the layout derives every probe.

#include <md5.h>

#include "base/bits.h"
#include "hash/families.h"
#include "hash/functions.h"

namespace bloomtool {
namespace {

constexpr std::uint64_t kFnvBasis = 0xcbf29ce484222325;
constexpr std::uint64_t kFnvPrime = 0x100000001b3;

template <typename Function>
class OneWordScheme : public HashScheme {
 public:
  OneWordScheme(std::uint64_t seed, Function function) : seed_(seed), function_(function) {}

  void digest(Keys keys, std::uint64_t* out) const override {
    for (const std::string_view key : keys) *out++ = function_(key, seed_);
  }

 private:
  std::uint64_t seed_;
  Function function_;
};

template <typename Function>
SharedScheme one_word_scheme(const HashSpec& spec, Function function) {
  return std::make_shared<OneWordScheme<Function>>(spec.seed, function);
}

}  // namespace

std::uint64_t fnv1_64(std::string_view bytes) {
  std::uint64_t hash = kFnvBasis;
  for (const char byte : bytes) hash = (hash * kFnvPrime) ^ static_cast<std::uint8_t>(byte);
  return hash;
}

std::uint64_t fnv1a_64(std::string_view bytes, std::uint64_t seed) {
  std::uint64_t hash = kFnvBasis ^ seed;
  for (const char byte : bytes) hash = (hash ^ static_cast<std::uint8_t>(byte)) * kFnvPrime;
  return hash;
}

Hash128 md5(std::string_view bytes, std::uint64_t seed) {
  MD5_CTX context;
  MD5Init(&context);
  if (seed != 0) MD5Update(&context, reinterpret_cast<const std::uint8_t*>(&seed), sizeof seed);
  MD5Update(&context, reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size());
  std::array<std::uint8_t, MD5_DIGEST_LENGTH> sum{};
  MD5Final(sum.data(), &context);
  return {__builtin_bswap64(load<std::uint64_t>(sum.data())),
          __builtin_bswap64(load<std::uint64_t>(&sum[8]))};
}

SharedScheme make_murmur2(const HashSpec& spec) { return one_word_scheme(spec, murmur2_64a); }

SharedScheme make_murmur3(const HashSpec& spec) {
  return one_word_scheme(spec,
                         [](std::string_view key, std::uint64_t seed) { return murmur3_128(key, seed)[0]; });
}

// FNV's top bits barely feel a key's last byte, and the top bits pick the shard: hence the mix.
SharedScheme make_fnv1a(const HashSpec& spec) {
  return one_word_scheme(spec,
                         [](std::string_view key, std::uint64_t seed) { return mix64(fnv1a_64(key, seed)); });
}

SharedScheme make_md5(const HashSpec& spec) {
  return one_word_scheme(spec, [](std::string_view key, std::uint64_t seed) { return md5(key, seed)[1]; });
}

}  // namespace bloomtool
