#pragma once

#include <cstdint>

#include "base/bits.h"

namespace bloomtool {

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
