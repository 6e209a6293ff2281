#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "bloomtool/keys.h"
#include "python/gil.h"
#include "python/value_text.h"

namespace bloomtool::python {

// Keys or groups from Python, a piece at a time. It is made and destroyed with the GIL, and read without.
class Column {
 public:
  virtual ~Column() = default;

  // The next piece, which is never empty, or nothing at the end. A piece lasts as long as it and the column
  // do, and needs no GIL.
  virtual std::optional<KeyArray> next() = 0;
  // Whether the end is known to have come.
  virtual bool has_ended() const = 0;
};

// One that is read in place, as a single piece.
class WholeColumn : public Column {
 public:
  std::optional<KeyArray> next() final { return std::exchange(whole_, std::nullopt); }
  bool has_ended() const final { return !whole_; }

 protected:
  void hold(KeyArray whole) { whole_ = std::move(whole); }

 private:
  std::optional<KeyArray> whole_;
};

// A piece that is not read in place stops at about this size.
inline constexpr std::size_t kPieceKeys = std::size_t{1} << 17;
inline constexpr std::size_t kPieceBytes = std::size_t{8} << 20;

std::unique_ptr<Column> iterable_column(nb::handle iterable, Role role, bool is_nan_null);
// Of keys that have several parts.
std::unique_ptr<Column> tuple_column(nb::handle iterable, bool is_nan_null);
// One dimension of that dtype kind, in this machine's byte order.
std::unique_ptr<Column> numpy_column(nb::handle array, char kind, Role role);
// The capsules of Arrow's C interface.
std::unique_ptr<Column> arrow_array_column(nb::handle schema, nb::handle array, Role role);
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
  bool has_ended() const;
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
