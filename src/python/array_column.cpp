// NumPy's arrays, and what Arrow's share with them.

#include <algorithm>
#include <numeric>

#include "base/bits.h"
#include "base/text.h"
#include "bloomtool/error.h"
#include "python/column.h"
#include "runtime/records.h"

namespace bloomtool::python {
namespace {

template <typename Number>
Values numbers_of(const void* data, std::ptrdiff_t stride) {
  const auto at = [=](std::int64_t place) {
    return load<Number>(static_cast<const char*>(data) + place * stride);
  };
  if constexpr (std::is_floating_point_v<Number>) {
    return text_values(kMaxNumberBytes,
                       [=](std::int64_t place, char* buffer) { return float_text(at(place), buffer); });
  } else if constexpr (std::is_same_v<Number, std::uint64_t>) {
    // Half of these are beyond an int64.
    return text_values(kMaxNumberBytes,
                       [=](std::int64_t place, char* buffer) { return integer_text(at(place), buffer); });
  } else {
    return {nullptr, [=](Places places, std::optional<std::int64_t>* keys) {
              for (const std::int64_t place : places)
                *keys++ = place == kNullPlace ? std::nullopt : std::optional<std::int64_t>(at(place));
            }};
  }
}

template <typename Signed>
Values integers_of(char kind, const void* data, std::ptrdiff_t stride) {
  return kind == 'i' ? numbers_of<Signed>(data, stride)
                     : numbers_of<std::make_unsigned_t<Signed>>(data, stride);
}

// NumPy pads an item with zeros, and takes them off again.
template <typename Unit>
std::size_t unpadded_size(const char* item, std::size_t size) {
  while (size > 0 && load<Unit>(item + size - sizeof(Unit)) == 0) size -= sizeof(Unit);
  return size;
}

// Zeros after text are padding. After other bytes they may as well be the end of a digest.
std::string_view without_padding(std::string_view item) {
  const std::string_view bare = item.substr(0, unpadded_size<char>(item.data(), item.size()));
  if (bare.size() == item.size() || (std::ranges::none_of(bare, is_control) && is_valid_utf8(bare)))
    return bare;
  throw nb::type_error(
      text("the binary item {0} ends in zeros, which NumPy takes for padding: keep them with "
           "array.view(\"V{1}\"), or drop them with array.tolist()",
           excerpt(item), item.size())
          .c_str());
}

// A character's UTF-8 is never longer than its four bytes here.
std::string_view utf8_of_item(const char* item, std::size_t size, char* buffer) {
  char* out = buffer;
  for (const char* end = item + unpadded_size<char32_t>(item, size); item < end; item += sizeof(char32_t)) {
    const auto code = load<char32_t>(item);
    if (code < 0x80) {
      *out++ = static_cast<char>(code);
      continue;
    }
    if (code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
      throw FilterError(Fault::input, "the array holds a surrogate or another code that has no UTF-8");
    std::string character;
    append_utf8(character, code);
    out += character.copy(out, character.size());
  }
  return {buffer, out};
}

Values values_in(const Py_buffer& held, char kind, Role role) {
  const auto size = static_cast<std::size_t>(held.itemsize);
  const auto item = [data = static_cast<const char*>(held.buf),
                     stride = held.strides[0]](std::int64_t place) { return data + place * stride; };
  if (kind == 'S' || kind == 'V') {
    return text_values(0, [=](std::int64_t place, char* /*buffer*/) {
      const std::string_view whole(item(place), size);
      return kind == 'S' ? without_padding(whole) : whole;
    });
  }
  if (kind == 'U')
    return text_values(
        size, [=](std::int64_t place, char* buffer) { return utf8_of_item(item(place), size, buffer); });
  if (kind != 'b') return number_values(kind, size, held.buf, held.strides[0], role);
  if (role == Role::key) refuse_type("bool", role, false);
  return text_values(0, [=](std::int64_t place, char* /*buffer*/) { return bool_text(*item(place) != 0); });
}

// While it is held, the array can be neither freed nor resized.
struct HeldBuffer : Py_buffer {
  explicit HeldBuffer(nb::handle array) {
    if (PyObject_GetBuffer(array.ptr(), this, PyBUF_STRIDES) != 0) throw nb::python_error();
  }
  HeldBuffer(const HeldBuffer&) = delete;
  HeldBuffer& operator=(const HeldBuffer&) = delete;
  ~HeldBuffer() { PyBuffer_Release(this); }
};

}  // namespace

Values number_values(char kind, std::size_t size, const void* data, std::ptrdiff_t stride, Role role) {
  if (kind == 'f') {
    if (role == Role::key || (size != 4 && size != 8)) refuse_type(text("float{}", 8 * size), role, true);
    return size == 4 ? numbers_of<float>(data, stride) : numbers_of<double>(data, stride);
  }
  if (size == 1) return integers_of<std::int8_t>(kind, data, stride);
  if (size == 2) return integers_of<std::int16_t>(kind, data, stride);
  if (size == 4) return integers_of<std::int32_t>(kind, data, stride);
  if (size == 8) return integers_of<std::int64_t>(kind, data, stride);
  refuse_type(text("an integer of {} bytes", size), role, false);
}

KeyArray array_of(std::size_t size, const Values& values, const std::shared_ptr<void>& owner) {
  const auto in_order = [&](const auto& read) {
    return [read, kept = owner](std::size_t first, std::size_t count, auto&&... out) {
      RawVector<std::int64_t> places(count);
      std::iota(places.begin(), places.end(), static_cast<std::int64_t>(first));
      read(places, out...);
    };
  };
  return values.text ? KeyArray(size, KeyArray::ReadText(in_order(values.text)))
                     : KeyArray(size, KeyArray::ReadIntegers(in_order(values.integers)));
}

std::unique_ptr<Column> numpy_column(nb::handle array, char kind, Role role) {
  const auto held = std::make_shared<HeldBuffer>(array);
  if (held->ndim != 1) throw nb::type_error("the array must have one dimension");
  const std::size_t size = held->shape[0];
  return std::make_unique<WholeColumn>(
      size > 0 ? array_of(size, values_in(*held, kind, role), nullptr) : KeyArray(), held,
      kind == 'S' || kind == 'V');
}

}  // namespace bloomtool::python
