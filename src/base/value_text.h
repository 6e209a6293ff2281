#pragma once

// The text of values that are not text, which is the same through every door.

#include <charconv>
#include <cmath>
#include <string_view>

namespace bloomtool {

// The size of the buffer that these need.
inline constexpr std::size_t kMaxNumberBytes = 40;

// The shortest decimal that reads back the same, or a view with no data for NaN.
template <typename Float>
std::string_view float_text(Float value, char* buffer) {
  if (std::isnan(value)) return {};
  if (value == 0) return "0";
  const bool is_plain = std::abs(value) >= 1e-6 && std::abs(value) < 1e21;
  const auto format = is_plain ? std::chars_format::fixed : std::chars_format::scientific;
  return {buffer, std::to_chars(buffer, buffer + kMaxNumberBytes, value, format).ptr};
}

template <typename Integer>
std::string_view integer_text(Integer value, char* buffer) {
  return {buffer, std::to_chars(buffer, buffer + kMaxNumberBytes, value).ptr};
}

inline std::string_view bool_text(bool value) { return value ? "true" : "false"; }

inline std::string_view uuid_text(const char* bytes, char* buffer) {
  char* out = buffer;
  for (std::size_t i = 0; i < 16; ++i) {
    if (i == 4 || i == 6 || i == 8 || i == 10) *out++ = '-';
    for (const int shift : {4, 0}) *out++ = "0123456789abcdef"[(bytes[i] >> shift) & 15];
  }
  return {buffer, out};
}

}  // namespace bloomtool
