#include "python/value_text.h"

#include "base/text.h"
#include "keys/key_parts.h"
#include "python/gil.h"

namespace bloomtool::python {
namespace {

nb::object checked(PyObject* result) {
  if (result == nullptr) throw nb::python_error();
  return nb::steal(result);
}

std::string_view kept(const nb::object& bytes, std::string& room) {
  return room.assign(PyBytes_AS_STRING(bytes.ptr()), static_cast<std::size_t>(PyBytes_GET_SIZE(bytes.ptr())));
}

// Not PyUnicode_AsUTF8, which would leave a second copy of the text in every one of the caller's strings. A
// group's name may be any bytes, and comes back from groups_of() escaped.
std::string_view utf8_of(PyObject* string, Role role, std::string& room) {
  return kept(checked(role == Role::key ? PyUnicode_AsUTF8String(string)
                                        : PyUnicode_AsEncodedString(string, "utf-8", "surrogateescape")),
              room);
}

std::string_view integer_text(PyObject* integer, std::string& room) {
  int overflow = 0;
  const long long value = PyLong_AsLongLongAndOverflow(integer, &overflow);
  if (overflow != 0) return utf8_of(checked(PyNumber_ToBase(integer, 10)).ptr(), Role::key, room);
  room.resize(kMaxNumberBytes);
  return {room.data(), std::to_chars(room.data(), room.data() + room.size(), value).ptr};
}

// The types of libraries that may not be installed are known by name.
bool is_missing_value(std::string_view type) {
  return type.ends_with("NAType") || type.ends_with("NaTType") || type == "MaskedConstant";
}

}  // namespace

void refuse_type(std::string_view type, Role role, bool is_float) {
  const std::string words =
      role == Role::group
          ? text("a group or an option must be a str, bytes, a number or a bool, not {}", type)
      : is_float ? text(
                       "a key cannot be a {}, since 1.0 would miss 1: convert it to int or str. In pandas, "
                       "astype(\"Int64\") keeps the missing values",
                       type)
      : type == "tuple" ? "a tuple is a key only for a filter whose keys have several parts; see key_parts="
                        : text("a key must be a str, bytes, an int, a UUID or None, not {}", type);
  throw nb::type_error(words.c_str());
}

std::string_view text_of_parts(PyObject* object, bool is_nan_null, std::string& room) {
  if (!PyTuple_Check(object)) return text_of(object, Role::key, is_nan_null, room);
  std::vector<std::string> parts;
  for (const nb::handle item : nb::borrow<nb::tuple>(object)) {
    const std::string_view part = text_of(item.ptr(), Role::key, is_nan_null, room);
    if (part.data() == nullptr) return {};
    parts.emplace_back(part);
  }
  if (parts.empty()) throw nb::type_error("an empty tuple is no key");
  return room = written_key(parts);
}

std::string_view other_text(PyObject* object, Role role, bool is_nan_null, std::string& room) {
  if (object == Py_None) return {};
  if (PyUnicode_Check(object)) return utf8_of(object, role, room);
  if (PyBytes_Check(object))
    return {PyBytes_AS_STRING(object), static_cast<std::size_t>(PyBytes_GET_SIZE(object))};
  if (PyLong_Check(object) && !PyBool_Check(object)) return integer_text(object, room);
  if (PyByteArray_Check(object) || PyMemoryView_Check(object))
    return kept(checked(PyBytes_FromObject(object)), room);

  // What follows may run code that drops the caller's reference.
  const nb::object own = nb::borrow(object);
  const std::string type = Py_TYPE(object)->tp_name;
  if (PyBool_Check(object) || type.starts_with("numpy.bool")) {
    if (role == Role::key) refuse_type("bool", role, false);
    return bool_text(PyObject_IsTrue(object) == 1);
  }
  if (PyFloat_Check(object) || type.starts_with("numpy.float")) {
    // By way of its own text, since 6.4 as a float32 is another number as a double.
    const double value = PyFloat_AsDouble(
        PyFloat_Check(object) ? object : checked(PyFloat_FromString(nb::str(own).ptr())).ptr());
    if (role == Role::key && std::isnan(value) && !is_nan_null)
      throw nb::type_error(
          "a key cannot be a float, even NaN: for a missing key give None, or the pandas column itself");
    if (role == Role::key && !std::isnan(value)) refuse_type("float", role, true);
    room.resize(kMaxNumberBytes);
    return float_text(value, room.data());
  }
  if (is_missing_value(type)) return {};
  if (type == "UUID") return utf8_of(nb::str(own).ptr(), role, room);
  if (PyIndex_Check(object) && type != "numpy.ndarray" && !type.starts_with("pyarrow."))
    return integer_text(checked(PyNumber_Index(object)).ptr(), room);
  if (type.starts_with("pyarrow.") && nb::hasattr(own, "as_py")) {
    const nb::object value = own.attr("as_py")();
    std::string inner;
    const std::string_view found = other_text(value.ptr(), role, is_nan_null, inner);
    return found.data() == nullptr ? found : room.assign(found);
  }
  refuse_type(type, role, false);
}

}  // namespace bloomtool::python
