#include "base/bits.h"
#include "base/utf8.h"
#include "bloomtool/error.h"
#include "python/column.h"
#include "python/values.h"

namespace bloomtool::python {
namespace {

// NumPy pads an item with zeros, and takes them off again.
template <typename Unit>
std::size_t unpadded_size(const char* item, std::size_t size) {
  while (size > 0 && load<Unit>(item + size - sizeof(Unit)) == 0) size -= sizeof(Unit);
  return size;
}

// A character's UTF-8 is never longer than its four bytes here.
std::string_view utf8_of_item(const char* item, std::size_t size, char* room) {
  char* out = room;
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
  return {room, out};
}

Values values_in(const Py_buffer& buffer, char kind, Role role) {
  const auto size = static_cast<std::size_t>(buffer.itemsize);
  const auto item = [data = static_cast<const char*>(buffer.buf),
                     stride = buffer.strides[0]](std::int64_t place) { return data + place * stride; };
  if (kind == 'S') {
    return text_values(0, [=](std::int64_t place, char* /*room*/) {
      return std::string_view(item(place), unpadded_size<char>(item(place), size));
    });
  }
  if (kind == 'U')
    return text_values(size,
                       [=](std::int64_t place, char* room) { return utf8_of_item(item(place), size, room); });
  if (kind != 'b') return number_values(kind, size, buffer.buf, buffer.strides[0], role);
  if (role == Role::key) refuse_type("bool", role, false);
  return text_values(0, [=](std::int64_t place, char* /*room*/) { return bool_text(*item(place) != 0); });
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

class NumpyColumn : public WholeColumn {
 public:
  NumpyColumn(nb::handle array, char kind, Role role) : buffer_(array) {
    if (buffer_.ndim != 1) throw nb::type_error("the array must have one dimension");
    if (buffer_.shape[0] > 0) hold(array_of(buffer_.shape[0], values_in(buffer_, kind, role), nullptr));
  }

 private:
  HeldBuffer buffer_;
};

}  // namespace

std::unique_ptr<Column> numpy_column(nb::handle array, char kind, Role role) {
  return std::make_unique<NumpyColumn>(array, kind, role);
}

}  // namespace bloomtool::python
