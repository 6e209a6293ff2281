// Austin Appleby's MurmurHash 2 and 3, FNV and MD5. No packaged library has Hadoop's and Spark's variants of
// Murmur.

#include "hash/functions.h"

#include <md5.h>

#include <algorithm>
#include <bit>

namespace bloomtool {
namespace {

constexpr std::uint64_t kFnvBasis = 0xcbf29ce484222325;
constexpr std::uint64_t kFnvPrime = 0x100000001b3;

// Up to eight bytes as a little-endian number.
std::uint64_t leading_bytes(std::string_view bytes) {
  if (bytes.size() >= 8) return load<std::uint64_t>(bytes.data());
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i)
    value |= std::uint64_t{static_cast<std::uint8_t>(bytes[i])} << (8 * i);
  return value;
}

std::uint32_t sign_extended(char byte) {
  const std::uint32_t value = static_cast<std::uint8_t>(byte);
  return value < 0x80 ? value : value | 0xffffff00;
}

std::uint32_t scramble32(std::uint32_t word) { return std::rotl(word * 0xcc9e2d51, 15) * 0x1b873593; }

std::uint32_t round32(std::uint32_t hash, std::uint32_t word) {
  return std::rotl(hash ^ scramble32(word), 13) * 5 + 0xe6546b64;
}

template <typename MixTail>
std::uint32_t murmur3_with(std::string_view bytes, std::uint32_t hash, MixTail mix_tail) {
  const auto length = static_cast<std::uint32_t>(bytes.size());
  for (; bytes.size() >= 4; bytes.remove_prefix(4)) hash = round32(hash, load<std::uint32_t>(bytes.data()));
  hash = mix_tail(hash, bytes) ^ length;
  hash = (hash ^ (hash >> 16)) * 0x85ebca6b;
  hash = (hash ^ (hash >> 13)) * 0xc2b2ae35;
  return hash ^ (hash >> 16);
}

std::uint64_t avalanche64(std::uint64_t value) {
  value = (value ^ (value >> 33)) * 0xff51afd7ed558ccd;
  value = (value ^ (value >> 33)) * 0xc4ceb9fe1a85ec53;
  return value ^ (value >> 33);
}

}  // namespace

std::uint32_t murmur2_hadoop(std::string_view bytes, std::uint32_t seed) {
  constexpr std::uint32_t kFactor = 0x5bd1e995;
  std::uint32_t hash = seed ^ static_cast<std::uint32_t>(bytes.size());
  for (; bytes.size() >= 4; bytes.remove_prefix(4)) {
    const std::uint32_t word = load<std::uint32_t>(bytes.data()) * kFactor;
    hash = (hash * kFactor) ^ ((word ^ (word >> 24)) * kFactor);
  }
  std::uint32_t tail = 0;
  for (const char byte : bytes) tail = (tail << 8) ^ sign_extended(byte);
  if (!bytes.empty()) hash = (hash ^ tail) * kFactor;
  hash = (hash ^ (hash >> 13)) * kFactor;
  return hash ^ (hash >> 15);
}

std::uint64_t murmur2_64a(std::string_view bytes, std::uint64_t seed) {
  constexpr std::uint64_t kFactor = 0xc6a4a7935bd1e995;
  const auto fold = [](std::uint64_t value) { return value ^ (value >> 47); };
  std::uint64_t hash = seed ^ (bytes.size() * kFactor);
  for (; bytes.size() >= 8; bytes.remove_prefix(8)) {
    hash = (hash ^ (fold(leading_bytes(bytes) * kFactor) * kFactor)) * kFactor;
  }
  if (!bytes.empty()) hash = (hash ^ leading_bytes(bytes)) * kFactor;
  return fold(fold(hash) * kFactor);
}

std::uint32_t murmur3_32(std::string_view bytes, std::uint32_t seed) {
  return murmur3_with(bytes, seed, [](std::uint32_t hash, std::string_view tail) {
    return hash ^ scramble32(static_cast<std::uint32_t>(leading_bytes(tail)));
  });
}

std::uint32_t murmur3_spark(std::string_view bytes, std::uint32_t seed) {
  return murmur3_with(bytes, seed, [](std::uint32_t hash, std::string_view tail) {
    for (const char byte : tail) hash = round32(hash, sign_extended(byte));
    return hash;
  });
}

Hash128 murmur3_128(std::string_view bytes, std::uint64_t seed) {
  constexpr std::uint64_t kFirst = 0x87c37b91114253d5;
  constexpr std::uint64_t kSecond = 0x4cf5ad432745937f;
  const auto front = [&] { return std::rotl(leading_bytes(bytes) * kFirst, 31) * kSecond; };
  const auto back = [&] {
    return std::rotl(leading_bytes(bytes.substr(std::min<std::size_t>(8, bytes.size()))) * kSecond, 33) *
           kFirst;
  };
  const std::uint64_t length = bytes.size();
  std::uint64_t x = seed;
  std::uint64_t y = seed;
  for (; bytes.size() >= 16; bytes.remove_prefix(16)) {
    x = (std::rotl(x ^ front(), 27) + y) * 5 + 0x52dce729;
    y = (std::rotl(y ^ back(), 31) + x) * 5 + 0x38495ab5;
  }
  y ^= back() ^ length;
  x = (x ^ front() ^ length) + y;
  y = avalanche64(y + x);
  x = avalanche64(x) + y;
  return {x, y + x};
}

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

}  // namespace bloomtool
