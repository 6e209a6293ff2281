#pragma once

// The published hash functions, two well-known deviations from them, and the arithmetic of universal hashing.

#include <array>
#include <cstdint>
#include <string_view>

#include "base/bits.h"

namespace bloomtool {

using Hash128 = std::array<std::uint64_t, 2>;

std::uint64_t xxh3_64(std::string_view bytes, std::uint64_t seed = 0);
std::uint64_t xxh64(std::string_view bytes, std::uint64_t seed = 0);

// Hadoop takes the last 1 to 3 bytes backwards, and as signed.
std::uint32_t murmur2_hadoop(std::string_view bytes, std::uint32_t seed);
std::uint64_t murmur2_64a(std::string_view bytes, std::uint64_t seed);

std::uint32_t murmur3_32(std::string_view bytes, std::uint32_t seed);
// Spark gives each of the last 1 to 3 bytes a round of its own, as signed.
std::uint32_t murmur3_spark(std::string_view bytes, std::uint32_t seed);
// The x64 variant. Seeds below 2^32 give the standard results.
Hash128 murmur3_128(std::string_view bytes, std::uint64_t seed);

std::uint64_t fnv1_64(std::string_view bytes);
// The seed is xored into the offset basis.
std::uint64_t fnv1a_64(std::string_view bytes, std::uint64_t seed = 0);

// As a big-endian number, high word first. A seed other than 0 is hashed ahead of the bytes.
Hash128 md5(std::string_view bytes, std::uint64_t seed = 0);

inline constexpr std::uint64_t kMersenne61 = (std::uint64_t{1} << 61) - 1;

// (a * x + b) mod `modulus`, in 128 bits so that nothing overflows.
constexpr std::uint64_t affine_modulo(std::uint64_t a, std::uint64_t x, std::uint64_t b,
                                      std::uint64_t modulus) {
  return static_cast<std::uint64_t>((static_cast<Uint128>(a) * x + b) % modulus);
}

// The same modulo 2^61 - 1, without a division, for operands below that.
constexpr std::uint64_t affine_mersenne(std::uint64_t a, std::uint64_t x, std::uint64_t b) {
  const Uint128 wide = static_cast<Uint128>(a) * x + b;
  const std::uint64_t sum =
      (static_cast<std::uint64_t>(wide) & kMersenne61) + static_cast<std::uint64_t>(wide >> 61);
  return sum >= kMersenne61 ? sum - kMersenne61 : sum;
}

constexpr bool is_prime(std::uint64_t number) {
  for (std::uint64_t divisor = 2; divisor <= number / divisor; divisor += divisor == 2 ? 1 : 2) {
    if (number % divisor == 0) return false;
  }
  return number >= 2;
}

constexpr std::uint64_t prime_from(std::uint64_t number) {
  while (!is_prime(number)) ++number;
  return number;
}

}  // namespace bloomtool
