#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/value_text.h"
#include "bloomtool/keys.h"
#include "python/call.h"

namespace bloomtool::python {

// A float or a bool is no key, since 1.0 and True would miss 1 in silence. Either may name a group. Only
// the key of a filter whose keys have several parts may be a tuple.
enum class Role : std::uint8_t { key, group, key_parts };

// Raises TypeError. `type` is as the caller's library names it.
[[noreturn]] void refuse_type(std::string_view type, Role role, bool is_float);

// The bytes that an object stands for, or a view with no data for a null. It lies in the object or in
// `buffer`. REQUIRES: the GIL is held.
std::string_view other_text(PyObject* object, Role role, bool is_nan_null, std::string& buffer);

inline std::string_view text_of(PyObject* object, Role role, bool is_nan_null, std::string& buffer) {
  if (PyUnicode_CheckExact(object) && PyUnicode_IS_COMPACT_ASCII(object)) {
    return {static_cast<const char*>(PyUnicode_DATA(object)),
            static_cast<std::size_t>(PyUnicode_GET_LENGTH(object))};
  }
  return other_text(object, role, is_nan_null, buffer);
}

// Values in another library's memory are read by their places, which a reader may overwrite. Slices, nulls
// and dictionaries then only change the places.
using Places = std::span<std::int64_t>;
inline constexpr std::int64_t kNullPlace = -1;

// One of the two is set.
struct Values {
  std::function<void(Places places, std::string_view* keys, std::string& buffer)> text;
  std::function<void(Places places, std::optional<std::int64_t>* keys)> integers{};
};

// From at(place, buffer), which gives a value's text, and may write it to the `bytes_each` bytes there.
template <typename At>
Values text_values(std::size_t bytes_each, At at) {
  return {[=](Places places, std::string_view* keys, std::string& buffer) {
    if (buffer.size() < bytes_each * places.size()) buffer.resize(bytes_each * places.size());
    char* const start = buffer.data();
    for (std::size_t i = 0; i < places.size(); ++i)
      keys[i] = places[i] == kNullPlace ? std::string_view() : at(places[i], start + i * bytes_each);
  }};
}

// Numbers of a NumPy kind (i, u or f) and size in bytes, `stride` bytes apart. Raises TypeError for any that
// cannot play the role.
Values number_values(char kind, std::size_t size, const void* data, std::ptrdiff_t stride, Role role);

// The first `size` of them. `owner` keeps their memory.
KeyArray array_of(std::size_t size, const Values& values, const std::shared_ptr<void>& owner);

// Keys or groups from Python, a piece at a time. It is made and destroyed with the GIL, and read without.
class Column {
 public:
  virtual ~Column() = default;

  // The next piece, which is never empty, or nothing at the end. A piece lasts as long as it and the column
  // do, and needs no GIL.
  virtual std::optional<KeyArray> next() = 0;
  // Whether the end is known to have come.
  virtual bool has_ended() const = 0;

  bool is_binary = false;  // by its type, or by its first value's. It is known once a piece has been read.
};

// One that is read in place, as a single piece. It keeps `owner`, which is thus released with the GIL.
class WholeColumn : public Column {
 public:
  WholeColumn(KeyArray whole, std::shared_ptr<void> owner, bool has_binary_type)
      : owner_(std::move(owner)), whole_(std::move(whole)) {
    is_binary = has_binary_type;
  }
  std::optional<KeyArray> next() override {
    return has_ended() ? std::nullopt : std::optional(std::exchange(whole_, {}));
  }
  bool has_ended() const override { return whole_.size == 0; }

 private:
  std::shared_ptr<void> owner_;
  KeyArray whole_;
};

// A piece that is not read in place stops at about this size.
inline constexpr std::size_t kPieceKeys = std::size_t{1} << 17;
inline constexpr std::size_t kPieceBytes = std::size_t{8} << 20;

std::unique_ptr<Column> iterable_column(nb::handle iterable, Role role, bool is_nan_null);
// One dimension of that dtype kind, in this machine's byte order.
std::unique_ptr<Column> numpy_column(nb::handle array, char kind, Role role);
// The capsules of Arrow's C interface.
std::unique_ptr<Column> arrow_array_column(nb::handle schema_capsule, nb::handle array_capsule, Role role);
std::unique_ptr<Column> arrow_stream_column(nb::handle stream, Role role);

// REQUIRES: there is at least one, none is empty, and all are of one type.
KeyArray concatenated(std::vector<KeyArray> parts);

// Keys with their groups, if there are any, cut so that the two columns' pieces agree.
class Rows {
 public:
  Rows(Column& keys, Column* groups)
      : keys_{keys}, groups_(groups != nullptr ? std::optional(Cursor{*groups}) : std::nullopt) {}

  // The first piece is empty if there are no rows. Throws if one column is the longer.
  std::optional<KeyArray> next();
  // Gives whole(array) if the first piece is all, which is quicker, and otherwise streamed(stream).
  template <typename Whole, typename Streamed>
  auto read(Whole whole, Streamed streamed) {
    std::optional<KeyArray> first = next();
    if (keys_.has_ended() && (!groups_ || groups_->has_ended())) return whole(first.value_or(KeyArray()));
    return streamed([&] { return first ? std::exchange(first, std::nullopt) : next(); });
  }
  // All that is left, as one.
  KeyArray rest();

 private:
  struct Cursor {
    std::size_t available();
    KeyArray take(std::size_t count);
    bool has_ended() const { return taken == piece.size && column.has_ended(); }

    Column& column;
    KeyArray piece{};
    std::size_t taken = 0;
  };

  Cursor keys_;
  std::optional<Cursor> groups_;
  std::uint64_t rows_ = 0;
  bool has_begun_ = false;
};

}  // namespace bloomtool::python
