#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace bloomtool {

static_assert(std::endian::native == std::endian::little, "bit arrays are mapped as little-endian words");

inline constexpr std::size_t kKiB = 1024;
inline constexpr std::size_t kMiB = kKiB * kKiB;
inline constexpr std::size_t kCacheLine = 64;
inline constexpr std::uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;

__extension__ using Uint128 = unsigned __int128;

template <typename T>
inline T load(const void* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <typename T>
inline void store(void* to, T value) {
  std::memcpy(to, &value, sizeof value);
}

// Maps a uniform 64-bit value to [0, range) without a division.
constexpr std::uint64_t multiply_high(std::uint64_t value, std::uint64_t range) {
  return static_cast<std::uint64_t>((static_cast<Uint128>(value) * range) >> 64);
}

constexpr std::uint64_t divide_up(std::uint64_t value, std::uint64_t unit) {
  return value / unit + (value % unit != 0 ? 1 : 0);
}

constexpr std::uint64_t round_up(std::uint64_t value, std::uint64_t unit) {
  return divide_up(value, unit) * unit;
}

// SplitMix64's output function: a bijection in which every input bit reaches every output bit.
constexpr std::uint64_t mix64(std::uint64_t value) {
  value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9;
  value = (value ^ (value >> 27)) * 0x94d049bb133111eb;
  return value ^ (value >> 31);
}

// Seeded randomness that is the same on every platform, which <random>'s distributions are not.
class SplitMix64 {
 public:
  explicit constexpr SplitMix64(std::uint64_t seed) : state_(seed) {}
  constexpr std::uint64_t next() { return mix64(state_ += kGoldenRatio); }
  constexpr std::uint64_t below(std::uint64_t limit) { return multiply_high(next(), limit); }
  constexpr double unit() { return static_cast<double>(next() >> 11) * 0x1p-53; }

 private:
  std::uint64_t state_;
};

// For a key of the usual size, a call to memcpy costs more than the copy.
inline void copy_short(std::string_view bytes, char* to) {
  const char* const from = bytes.data();
  const std::size_t size = bytes.size();
  if (size > 16) {
    std::memcpy(to, from, size);
  } else if (size >= 8) {
    std::memcpy(to, from, 8);
    std::memcpy(to + size - 8, from + size - 8, 8);
  } else if (size >= 4) {
    std::memcpy(to, from, 4);
    std::memcpy(to + size - 4, from + size - 4, 4);
  } else if (size > 0) {
    to[0] = from[0];
    to[size / 2] = from[size / 2];
    to[size - 1] = from[size - 1];
  }
}

}  // namespace bloomtool
