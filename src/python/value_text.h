#pragma once

// The bytes that a value stands for, which are the same in every kind of column.

#include <nanobind/nanobind.h>

#include <cstdint>
#include <string>
#include <string_view>

#include "base/value_text.h"

namespace bloomtool::python {

// A float or a bool is no key, since 1.0 and True would miss 1 in silence. Either may name a group.
enum class Role : std::uint8_t { key, group };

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

// The same for a key of a filter whose keys have several parts, which may be a tuple. It is a null if a part
// is.
std::string_view text_of_parts(PyObject* object, bool is_nan_null, std::string& room);

}  // namespace bloomtool::python
