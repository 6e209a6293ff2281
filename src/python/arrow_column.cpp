// Arrow's C data interface. Its specification freezes the layout of three structs, so that a consumer needs
// none of Arrow's headers or libraries.

#include "base/bits.h"
#include "base/text.h"
#include "bloomtool/error.h"
#include "python/column.h"

namespace bloomtool::python {
namespace {

struct ArrowSchema {
  const char* format;
  const char* name;
  const char* metadata;
  std::int64_t flags;
  std::int64_t n_children;
  ArrowSchema** children;
  ArrowSchema* dictionary;
  void (*release)(ArrowSchema*);
  void* private_data;
};

struct ArrowArray {
  std::int64_t length;
  std::int64_t null_count;
  std::int64_t offset;
  std::int64_t n_buffers;
  std::int64_t n_children;
  const void** buffers;
  ArrowArray** children;
  ArrowArray* dictionary;
  void (*release)(ArrowArray*);
  void* private_data;
};

struct ArrowArrayStream {
  int (*get_schema)(ArrowArrayStream*, ArrowSchema* out);
  int (*get_next)(ArrowArrayStream*, ArrowArray* out);
  const char* (*get_last_error)(ArrowArrayStream*);
  void (*release)(ArrowArrayStream*);
  void* private_data;
};

// One of them, released with this.
template <typename Struct>
struct Owned : Struct {
  Owned() : Struct{} {}
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;
  ~Owned() {
    if (this->release != nullptr) this->release(this);
  }
};

// The array's values, from place 0. Adds about what they take in memory to `bytes`. Raises TypeError for a
// type that cannot play the role. It needs no GIL.
Values arrow_values(const ArrowSchema& schema, const ArrowArray& array, Role role, std::size_t& bytes);

// The same values, once `move` has changed the places that are asked for.
template <typename Move>
Values moved(Values values, Move move) {
  const auto wrap = [&](auto& read) {
    read = [inner = std::move(read), move](Places places, auto&&... out) {
      move(places);
      inner(places, out...);
    };
  };
  values.text ? wrap(values.text) : wrap(values.integers);
  return values;
}

// The interface gives no buffer's size, so only what can be checked without one is.
void require_sound(bool holds, const char* what) {
  if (!holds) throw FilterError(Fault::input, text("the Arrow array is not valid: {}", what));
}

template <typename T>
const T* buffer_of(const ArrowArray& array, std::int64_t index) {
  require_sound(index < array.n_buffers, "it lacks a buffer");
  return static_cast<const T*>(array.buffers[index]);
}

bool is_set(const std::uint8_t* bitmap, std::int64_t place) {
  return ((bitmap[place >> 3] >> (place & 7)) & 1) != 0;
}

template <typename Offset>
Values string_values(const ArrowArray& array, std::size_t& bytes) {
  const auto* const offsets = buffer_of<char>(array, 1);
  const auto offset = [=](std::int64_t place) { return load<Offset>(offsets + place * sizeof(Offset)); };
  // An array of empty strings may have no data.
  const char* const data = buffer_of<char>(array, 2) != nullptr ? buffer_of<char>(array, 2) : "";
  const Offset last = array.length > 0 ? offset(array.offset + array.length) : 0;
  if (array.length > 0) bytes += last - offset(array.offset);
  return text_values(0, [=](std::int64_t place, char* /*buffer*/) {
    const Offset start = offset(place);
    const Offset end = offset(place + 1);
    require_sound(0 <= start && start <= end && end <= last, "its offsets are out of order");
    return std::string_view(data + start, end - start);
  });
}

// A view is a length, and then the text if 12 bytes hold it; else its first four bytes, its buffer and its
// offset. The data buffers follow the views, and the last buffer has their sizes.
Values view_values(const ArrowArray& array, std::size_t& bytes) {
  constexpr std::uint32_t kMaxInlineBytes = 12;
  require_sound(array.n_buffers >= 3, "it lacks a buffer");
  const auto* const views = buffer_of<char>(array, 1);
  const std::span<const void* const> buffers(array.buffers + 2, array.n_buffers - 3);
  const auto* const sizes = buffer_of<std::uint64_t>(array, array.n_buffers - 1);
  for (std::size_t i = 0; i < buffers.size(); ++i) bytes += sizes[i];
  return text_values(0, [=](std::int64_t place, char* /*buffer*/) {
    const char* const view = views + 16 * place;
    const auto length = load<std::uint32_t>(view);
    if (length <= kMaxInlineBytes) return std::string_view(view + 4, length);
    const auto index = load<std::uint32_t>(view + 8);
    const std::uint64_t start = load<std::uint32_t>(view + 12);
    require_sound(index < buffers.size() && start + length <= sizes[index], "a view lies outside its buffer");
    return std::string_view(static_cast<const char*>(buffers[index]) + start, length);
  });
}

constexpr std::string_view kUuidExtension = "arrow.uuid";

// Metadata is a count, and then keys and values, each after its length.
std::string_view extension_of(const ArrowSchema& schema) {
  const char* next = schema.metadata;
  if (next == nullptr) return {};
  const auto take_number = [&] { return load<std::int32_t>(std::exchange(next, next + 4)); };
  const auto take_text = [&] {
    const std::int32_t size = take_number();
    return std::string_view(std::exchange(next, next + size), size);
  };
  for (std::int32_t left = take_number(); left > 0; --left) {
    const std::string_view key = take_text();
    const std::string_view value = take_text();
    if (key == "ARROW:extension:name") return value;
  }
  return {};
}

Values fixed_values(const ArrowSchema& schema, const ArrowArray& array, std::size_t size) {
  const char* const data = size > 0 ? buffer_of<char>(array, 1) : "";
  if (size == 16 && extension_of(schema) == kUuidExtension)
    return text_values(kMaxNumberBytes, [=](std::int64_t place, char* buffer) {
      return uuid_text(data + 16 * place, buffer);
    });
  return text_values(
      0, [=](std::int64_t place, char* /*buffer*/) { return std::string_view(data + place * size, size); });
}

// NumPy's kind, and the size in bytes; 0 if the format is no number's.
std::pair<char, std::size_t> number_type(std::string_view format) {
  const std::size_t place =
      format.size() == 1 ? std::string_view("cCsSiIlLefg").find(format[0]) : std::string_view::npos;
  if (place == std::string_view::npos) return {};
  return place < 8 ? std::pair("iu"[place % 2], 1U << (place / 2)) : std::pair('f', 2U << (place - 8));
}

Values dictionary_values(const ArrowSchema& schema, const ArrowArray& array, Role role, std::size_t& bytes) {
  const auto [sign, size] = number_type(schema.format);
  require_sound(size > 0 && sign != 'f' && array.dictionary != nullptr, "it lacks its dictionary or indexes");
  // No dictionary has 2^63 values.
  const char kind = size == 8 ? 'i' : sign;
  const auto look_up = [read = number_values(kind, size, buffer_of<char>(array, 1), size, role).integers,
                        length = array.dictionary->length](Places places) {
    std::vector<std::optional<std::int64_t>> indexes(places.size());
    read(places, indexes.data());
    for (std::size_t i = 0; i < places.size(); ++i) {
      places[i] = indexes[i].value_or(kNullPlace);
      require_sound(!indexes[i] || (places[i] >= 0 && places[i] < length),
                    "an index lies outside its dictionary");
    }
  };
  return moved(arrow_values(*schema.dictionary, *array.dictionary, role, bytes), look_up);
}

// As a table of one column is given.
Values sole_child_values(const ArrowSchema& schema, const ArrowArray& array, Role role, std::size_t& bytes) {
  if (schema.n_children != 1)
    throw nb::type_error(text("this table or struct has {} columns; choose one", schema.n_children).c_str());
  require_sound(array.n_children == 1 && array.children[0]->length >= array.offset + array.length,
                "its column is too short");
  return arrow_values(*schema.children[0], *array.children[0], role, bytes);
}

std::string describe_format(std::string_view format) {
  if (format == "b") return "bool";
  if (format.starts_with('t')) return "a date, time or duration";
  if (format.starts_with("d:")) return "a decimal";
  return text("the Arrow type '{}'", format);
}

// By their places in the buffers.
Values stored_values(const ArrowSchema& schema, const ArrowArray& array, Role role, std::size_t& bytes) {
  const std::string_view format = schema.format;
  // An extension's numbers or bytes are not what its user sees: a pandas period is stored as a count.
  const std::string_view extension = extension_of(schema);
  const bool is_text = format == "u" || format == "U" || format == "vu";
  if (!extension.empty() && extension != kUuidExtension && !is_text) refuse_type(extension, role, false);
  if (schema.dictionary != nullptr) return dictionary_values(schema, array, role, bytes);
  if (format == "+s") return sole_child_values(schema, array, role, bytes);
  if (format == "u" || format == "z") return string_values<std::int32_t>(array, bytes);
  if (format == "U" || format == "Z") return string_values<std::int64_t>(array, bytes);
  if (format == "vu" || format == "vz") return view_values(array, bytes);
  if (format.starts_with("w:")) {
    const std::size_t size = to_unsigned(format.substr(2)).value_or(0);
    bytes += size * array.length;
    return fixed_values(schema, array, size);
  }
  if (const auto [kind, size] = number_type(format); size > 0)
    return number_values(kind, size, buffer_of<char>(array, 1), size, role);
  if (format != "b" || role == Role::key) refuse_type(describe_format(format), role, false);
  return text_values(0, [bits = buffer_of<std::uint8_t>(array, 1)](std::int64_t place, char* /*buffer*/) {
    return bool_text(is_set(bits, place));
  });
}

Values arrow_values(const ArrowSchema& schema, const ArrowArray& array, Role role, std::size_t& bytes) {
  require_sound(array.length >= 0 && array.offset >= 0, "its length or offset is negative");
  bytes += 8 * array.length;
  if (std::string_view(schema.format) == "n")
    return text_values(0, [](std::int64_t /*place*/, char* /*buffer*/) { return std::string_view(); });
  Values values = stored_values(schema, array, role, bytes);
  // A count of -1 means that it is not known.
  const auto* const validity = array.null_count != 0 ? buffer_of<std::uint8_t>(array, 0) : nullptr;
  if (validity == nullptr && array.offset == 0) return values;
  return moved(std::move(values), [validity, offset = array.offset](Places places) {
    for (std::int64_t& place : places) {
      const bool is_null = place == kNullPlace || (validity != nullptr && !is_set(validity, place + offset));
      place = is_null ? kNullPlace : place + offset;
    }
  });
}

bool has_binary_type(const ArrowSchema& schema) {
  if (schema.dictionary != nullptr) return has_binary_type(*schema.dictionary);
  if (schema.n_children == 1) return has_binary_type(*schema.children[0]);
  const std::string_view format = schema.format;
  return format == "z" || format == "Z" || format == "vz" ||
         (format.starts_with("w:") && extension_of(schema).empty());
}

// Moves the struct out of its capsule, as the interface has a consumer do.
template <typename Struct>
void take_from(nb::handle capsule, const char* name, Owned<Struct>& own) {
  auto* const given = static_cast<Struct*>(PyCapsule_GetPointer(capsule.ptr(), name));
  if (given == nullptr) throw nb::python_error();
  if (given->release == nullptr) throw FilterError(Fault::input, "the Arrow data has been read already");
  static_cast<Struct&>(own) = *given;
  given->release = nullptr;
}

KeyArray keys_of(const ArrowSchema& schema, const std::shared_ptr<Owned<ArrowArray>>& array, Role role,
                 std::size_t& bytes) {
  return array_of(array->length, arrow_values(schema, *array, role, bytes), array);
}

// A stream that runs Python code meets Ctrl-C first, and can pass on only the exception's name, with or
// without a traceback above it.
bool tells_of_ctrl_c(std::string_view cause) {
  constexpr std::string_view kHeading = "Python exception: ";
  const std::size_t heading = cause.find(kHeading);
  if (heading == std::string_view::npos) return false;
  const std::string_view lines = trimmed(cause.substr(heading + kHeading.size()));
  return lines.substr(lines.rfind('\n') + 1).starts_with("KeyboardInterrupt");
}

class ArrowStreamColumn : public Column {
 public:
  ArrowStreamColumn(nb::handle capsule, Role role) : role_(role) {
    take_from(capsule, "arrow_array_stream", stream_);
  }

  // Small chunks are joined, so that a piece is worth all the threads.
  std::optional<KeyArray> next() override {
    constexpr std::size_t kMaxChunks = 4096;
    if (schema_.release == nullptr) check(stream_.get_schema(&stream_, &schema_));
    is_binary = has_binary_type(schema_);
    std::vector<KeyArray> chunks;
    for (std::size_t bytes = 0; !has_ended_ && bytes < 2 * kPieceBytes && chunks.size() < kMaxChunks;) {
      const auto array = std::make_shared<Owned<ArrowArray>>();
      check(stream_.get_next(&stream_, array.get()));
      has_ended_ = array->release == nullptr;
      if (!has_ended_ && array->length != 0) chunks.push_back(keys_of(schema_, array, role_, bytes));
    }
    if (!has_ended_) with_gil(check_signals);
    return chunks.empty() ? std::nullopt : std::optional(concatenated(std::move(chunks)));
  }

  bool has_ended() const override { return has_ended_; }

 private:
  void check(int code) {
    if (code == 0) return;
    const char* const cause = stream_.get_last_error(&stream_);
    if (cause != nullptr && tells_of_ctrl_c(cause)) {
      with_gil([] {
        PyErr_SetNone(PyExc_KeyboardInterrupt);
        throw nb::python_error();
      });
    }
    throw FilterError(Fault::input,
                      text("the Arrow stream failed: {}",
                           cause != nullptr ? as_valid_utf8(cause) : std::generic_category().message(code)));
  }

  Owned<ArrowArrayStream> stream_;
  Owned<ArrowSchema> schema_;
  Role role_;
  bool has_ended_ = false;
};

}  // namespace

std::unique_ptr<Column> arrow_array_column(nb::handle schema_capsule, nb::handle array_capsule, Role role) {
  Owned<ArrowSchema> schema;
  const auto array = std::make_shared<Owned<ArrowArray>>();
  take_from(schema_capsule, "arrow_schema", schema);
  take_from(array_capsule, "arrow_array", *array);
  std::size_t bytes = 0;
  return std::make_unique<WholeColumn>(array->length != 0 ? keys_of(schema, array, role, bytes) : KeyArray(),
                                       array, has_binary_type(schema));
}

std::unique_ptr<Column> arrow_stream_column(nb::handle stream, Role role) {
  return std::make_unique<ArrowStreamColumn>(stream, role);
}

}  // namespace bloomtool::python
