// Python's own objects. They can be read only with the GIL, so their text is copied, a piece at a time.

#include "base/bits.h"
#include "base/text.h"
#include "keys/key_normaliser.h"
#include "python/column.h"
#include "runtime/records.h"

namespace bloomtool::python {
namespace {

std::string_view kept(const nb::object& bytes, std::string& buffer) {
  return buffer.assign(PyBytes_AS_STRING(bytes.ptr()),
                       static_cast<std::size_t>(PyBytes_GET_SIZE(bytes.ptr())));
}

// Not PyUnicode_AsUTF8, which would leave a second copy of the text in every one of the caller's strings. A
// group's name may be any bytes, and comes back from groups_of() escaped.
std::string_view utf8_of(PyObject* string, Role role, std::string& buffer) {
  return kept(checked(role == Role::key ? PyUnicode_AsUTF8String(string)
                                        : PyUnicode_AsEncodedString(string, "utf-8", "surrogateescape")),
              buffer);
}

std::string_view int_text(PyObject* integer, std::string& buffer) {
  int overflow = 0;
  const long long value = PyLong_AsLongLongAndOverflow(integer, &overflow);
  if (overflow != 0) return utf8_of(checked(PyNumber_ToBase(integer, 10)).ptr(), Role::key, buffer);
  buffer.resize(kMaxNumberBytes);
  return integer_text(value, buffer.data());
}

// The types of libraries that may not be installed are known by name.
bool is_missing_value(std::string_view type) {
  return type.ends_with("NAType") || type.ends_with("NaTType") || type == "MaskedConstant";
}

bool has_bytes(PyObject* object) {
  for (Py_ssize_t part = 0; PyTuple_Check(object) && part < PyTuple_GET_SIZE(object); ++part) {
    if (has_bytes(PyTuple_GET_ITEM(object, part))) return true;
  }
  return PyBytes_Check(object) || PyByteArray_Check(object) || PyMemoryView_Check(object);
}

// A null part is an empty one, as in a table. The tuple is a null if every part is.
std::string_view tuple_text(PyObject* object, bool is_nan_null, std::string& buffer) {
  std::vector<std::string> parts;
  bool is_null = true;
  for (const nb::handle item : nb::borrow<nb::tuple>(object)) {
    const std::string_view part = text_of(item.ptr(), Role::key, is_nan_null, buffer);
    is_null &= part.data() == nullptr;
    parts.emplace_back(part);
  }
  if (parts.empty()) throw nb::type_error("an empty tuple is no key");
  return is_null ? std::string_view() : buffer = written_key(parts);
}

class CopiedKeys {
 public:
  void clear() {
    ends_.clear();
    used_ = 0;
  }

  std::size_t size() const { return ends_.size(); }
  bool is_full() const { return ends_.size() >= kPieceKeys || used_ >= kPieceBytes; }

  void add(std::string_view key) {
    if (key.data() == nullptr) return ends_.push_back(used_ | kIsNull);
    if (bytes_.size() - used_ <= key.size()) bytes_.resize(2 * bytes_.size() + key.size() + 1);
    copy_short(key, bytes_.data() + used_);
    ends_.push_back(used_ += key.size());
  }

  void read(std::size_t first, std::size_t count, std::string_view* keys) const {
    std::uint64_t start = first == 0 ? 0 : ends_[first - 1] & ~kIsNull;
    for (const std::uint64_t end : std::span(ends_).subspan(first, count)) {
      *keys++ =
          (end & kIsNull) != 0 ? std::string_view() : std::string_view(bytes_.data() + start, end - start);
      start = end & ~kIsNull;
    }
  }

 private:
  static constexpr std::uint64_t kIsNull = std::uint64_t{1} << 63;

  RawVector<char> bytes_;
  std::uint64_t used_ = 0;
  std::vector<std::uint64_t> ends_;
};

class IterableColumn : public Column {
 public:
  IterableColumn(nb::handle iterable, Role role, bool is_nan_null)
      : is_sequence_(PyList_CheckExact(iterable.ptr()) || PyTuple_CheckExact(iterable.ptr())),
        source_(is_sequence_ ? nb::borrow(iterable) : nb::iter(iterable)),
        role_(role),
        is_nan_null_(is_nan_null) {}

  std::optional<KeyArray> next() override {
    if (has_ended_) return std::nullopt;
    // Fresh memory for each piece would cost as much as copying it.
    if (piece_.use_count() != 1) piece_ = std::make_shared<CopiedKeys>();
    piece_->clear();
    with_gil([&] {
      check_signals();
      is_sequence_ ? copy_items(*piece_) : copy_from_iterator(*piece_);
    });
    if (piece_->size() == 0) return std::nullopt;
    return KeyArray(piece_->size(),
                    [piece = piece_](std::size_t first, std::size_t count, std::string_view* keys,
                                     std::string& /*buffer*/) { piece->read(first, count, keys); });
  }

  bool has_ended() const override { return has_ended_; }

 private:
  void copy(PyObject* item, CopiedKeys& piece) {
    if (!has_value_) is_binary = has_bytes(item);
    const std::string_view key = text_of(item, role_, is_nan_null_, buffer_);
    has_value_ |= key.data() != nullptr;
    piece.add(key);
  }

  // The list is looked at anew for each item, since converting one may run code that changes it.
  void copy_items(CopiedKeys& piece) {
    constexpr Py_ssize_t kAhead = 24;
    PyObject* const items = source_.ptr();
    for (; place_ < PySequence_Fast_GET_SIZE(items) && !piece.is_full(); ++place_) {
      if (place_ + kAhead < PySequence_Fast_GET_SIZE(items)) {
        const auto* const later =
            reinterpret_cast<const char*>(PySequence_Fast_GET_ITEM(items, place_ + kAhead));
        __builtin_prefetch(later);
        __builtin_prefetch(later + sizeof(PyASCIIObject) + 8);
      }
      copy(PySequence_Fast_GET_ITEM(items, place_), piece);
    }
    has_ended_ = place_ >= PySequence_Fast_GET_SIZE(items);
  }

  void copy_from_iterator(CopiedKeys& piece) {
    while (!piece.is_full() && !has_ended_) {
      PyObject* const item = PyIter_Next(source_.ptr());
      if (item == nullptr && PyErr_Occurred() != nullptr) throw nb::python_error();
      has_ended_ = item == nullptr;
      if (item != nullptr) copy(nb::steal(item).ptr(), piece);
    }
  }

  bool is_sequence_;
  nb::object source_;
  Role role_;
  bool is_nan_null_;
  Py_ssize_t place_ = 0;
  bool has_value_ = false;
  bool has_ended_ = false;
  std::string buffer_;
  std::shared_ptr<CopiedKeys> piece_;
};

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

std::string_view other_text(PyObject* object, Role role, bool is_nan_null, std::string& buffer) {
  if (role == Role::key_parts)
    return PyTuple_Check(object) ? tuple_text(object, is_nan_null, buffer)
                                 : other_text(object, Role::key, is_nan_null, buffer);
  if (object == Py_None) return {};
  if (PyUnicode_Check(object)) return utf8_of(object, role, buffer);
  if (PyBytes_Check(object))
    return {PyBytes_AS_STRING(object), static_cast<std::size_t>(PyBytes_GET_SIZE(object))};
  if (PyLong_Check(object) && !PyBool_Check(object)) return int_text(object, buffer);
  if (PyByteArray_Check(object) || PyMemoryView_Check(object))
    return kept(checked(PyBytes_FromObject(object)), buffer);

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
    buffer.resize(kMaxNumberBytes);
    return float_text(value, buffer.data());
  }
  if (is_missing_value(type)) return {};
  if (type == "UUID") return utf8_of(nb::str(own).ptr(), role, buffer);
  if (PyIndex_Check(object) && type != "numpy.ndarray" && !type.starts_with("pyarrow."))
    return int_text(checked(PyNumber_Index(object)).ptr(), buffer);
  if (type.starts_with("pyarrow.") && nb::hasattr(own, "as_py")) {
    const nb::object value = own.attr("as_py")();
    std::string inner;
    const std::string_view found = other_text(value.ptr(), role, is_nan_null, inner);
    return found.data() == nullptr ? found : buffer.assign(found);
  }
  refuse_type(type, role, false);
}

std::unique_ptr<Column> iterable_column(nb::handle iterable, Role role, bool is_nan_null) {
  return std::make_unique<IterableColumn>(iterable, role, is_nan_null);
}

}  // namespace bloomtool::python
