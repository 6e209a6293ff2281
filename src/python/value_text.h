#pragma once

// The bytes that a value stands for, which are the same in every kind of column.

#include <nanobind/nanobind.h>

#include <charconv>
#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>

namespace bloomtool::python {

// A float or a bool is no key, since 1.0 and True would miss 1 in silence. Either may name a group.
enum class Role : std::uint8_t { key, group };

inline constexpr std::size_t kLongestNumber = 40;

// The shortest decimal that reads back the same, or null for NaN. `room` has kLongestNumber bytes.
template <typename Float>
std::string_view float_text(Float value, char* room) {
  if (std::isnan(value)) return {};
  if (value == 0) return "0";
  const bool is_plain = std::abs(value) >= 1e-6 && std::abs(value) < 1e21;
  const auto format = is_plain ? std::chars_format::fixed : std::chars_format::scientific;
  return {room, std::to_chars(room, room + kLongestNumber, value, format).ptr};
}

inline std::string_view bool_text(bool value) { return value ? "true" : "false"; }

// Raises TypeError. `type` is as the caller's library names it.
[[noreturn]] void refuse_type(std::string_view type, Role role, bool is_float);

// A view with no data for a null. It lies in the object or in `room`. REQUIRES: the GIL is held.
std::string_view other_text(PyObject* object, Role role, bool is_nan_null, std::string& room);

inline std::string_view text_of(PyObject* object, Role role, bool is_nan_null, std::string& room) {
  if (PyUnicode_CheckExact(object) && PyUnicode_IS_COMPACT_ASCII(object)) {
    return {static_cast<const char*>(PyUnicode_DATA(object)),
            static_cast<std::size_t>(PyUnicode_GET_LENGTH(object))};
  }
  return other_text(object, role, is_nan_null, room);
}

}  // namespace bloomtool::python
