#pragma once

// The text of values that are not text, which is the same through every door.

#include <charconv>
#include <cmath>
#include <string_view>

namespace bloomtool {

// The room that these need.
inline constexpr std::size_t kMaxNumberBytes = 40;

// The shortest decimal that reads back the same, or a view with no data for NaN.
template <typename Float>
std::string_view float_text(Float value, char* room) {
  if (std::isnan(value)) return {};
  if (value == 0) return "0";
  const bool is_plain = std::abs(value) >= 1e-6 && std::abs(value) < 1e21;
  const auto format = is_plain ? std::chars_format::fixed : std::chars_format::scientific;
  return {room, std::to_chars(room, room + kMaxNumberBytes, value, format).ptr};
}

inline std::string_view bool_text(bool value) { return value ? "true" : "false"; }

inline std::string_view uuid_text(const char* bytes, char* room) {
  char* out = room;
  for (std::size_t i = 0; i < 16; ++i) {
    if (i == 4 || i == 6 || i == 8 || i == 10) *out++ = '-';
    for (const int shift : {4, 0}) *out++ = "0123456789abcdef"[(bytes[i] >> shift) & 15];
  }
  return {room, out};
}

}  // namespace bloomtool
