#pragma once

// The `*_loops.h` files have each kernel's loops once, over a class of small steps that an instruction set
// supplies. A kernel is a flattened function that calls them, so they take on its target. They must not be
// always_inline, or GCC leaves the steps as calls.

#include <array>
#include <bit>
#include <cstdint>

#include "simd/kernels.h"
#include "simd/one_digest.h"

namespace bloomtool::loops {

// Probes that range over more than this are unlikely to stay in the L2 cache, and prefetching pays.
inline constexpr std::uint64_t kCachedBits = 8 * kMiB;

template <typename T, std::size_t Count>
struct alignas(kCacheLine) Lanes : std::array<T, Count> {};

// Keeps the compiler from turning plain loads into a gather, which is slower, or from moving them.
template <typename T>
BLOOMTOOL_INLINE T in_register(T value) {
  asm volatile("" : "+r"(value));
  return value;
}

BLOOMTOOL_INLINE std::uint64_t first_bits(std::size_t count) {
  return count >= 64 ? ~std::uint64_t{0} : (std::uint64_t{1} << count) - 1;
}

// For each byte, the numbers of its ones, lowest first.
inline constexpr auto kOnesOf = [] {
  std::array<std::array<std::uint8_t, 8>, 256> table{};
  for (std::size_t byte = 0; byte < table.size(); ++byte) {
    std::size_t count = 0;
    for (std::uint8_t bit = 0; bit < 8; ++bit) {
      if ((byte >> bit & 1) != 0) table[byte][count++] = bit;
    }
  }
  return table;
}();

// Appends offset plus the number of each one, and returns the end. It does four at a time, spare ones
// included, so that the loop's branch is easy to predict.
inline std::uint32_t* write_positions(std::uint64_t mask, std::size_t offset, std::uint32_t* out) {
  std::uint32_t* const end = out + std::popcount(mask);
  do {
    for (int i = 0; i < 4; ++i, mask &= mask - 1) {
      // The top bit keeps GCC from branching on a mask of 0.
      const auto number = static_cast<std::uint32_t>(std::countr_zero(mask | std::uint64_t{1} << 63));
      out[i] = static_cast<std::uint32_t>(offset) + number;
    }
    out += 4;
  } while (out < end);
  return end;
}

}  // namespace bloomtool::loops
