#pragma once

// Counting, which compilers vectorise unaided.

#include <bit>

#include "simd/loops.h"

namespace bloomtool::loops {

inline std::size_t count_byte(std::string_view text, char byte) {
  constexpr std::size_t kStride = 192;  // a byte can count this far, which lets the loop use byte lanes
  std::size_t total = 0;
  for (; text.size() >= kStride; text.remove_prefix(kStride)) {
    std::uint8_t count = 0;
    for (std::size_t i = 0; i < kStride; ++i) count += static_cast<std::uint8_t>(text[i] == byte);
    total += count;
  }
  for (const char c : text) total += static_cast<std::size_t>(c == byte);
  return total;
}

inline std::uint64_t count_ones(Words words) {
  std::uint64_t ones = 0;
  for (const std::uint64_t word : words) ones += static_cast<std::uint64_t>(std::popcount(word));
  return ones;
}

inline double accepted_patterns(Words words, unsigned lanes, unsigned lane_bits) {
  const std::size_t block_words = lanes * lane_bits / 64;
  double sum = 0;
  for (std::size_t block = 0; block < words.size(); block += block_words) {
    double product = 1;
    for (const std::uint64_t word : words.subspan(block, block_words)) {
      product *= lane_bits == 64
                     ? std::popcount(word)
                     : std::popcount(word >> 32) * std::popcount(static_cast<std::uint32_t>(word));
    }
    sum += product;
  }
  return sum;
}

}  // namespace bloomtool::loops
