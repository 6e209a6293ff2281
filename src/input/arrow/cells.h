#pragma once

// The text of typed values, which is what the same table has as CSV. A nested value is JSON. Arrow's own
// casts write decimals, floats and times differently, and the JVM has none, so every decoder leaves the text
// to this.

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "input/arrow/protocol.h"

namespace bloomtool {

// clang-format off
enum class ValueKind : std::uint8_t {
  text, signed_integer, unsigned_integer, boolean, uuid, decimal, date, timestamp,  // may be keys
  floating, time, duration,                                                         // may be groups
  list, map, record,                                                                // may be printed
  interval, one_of,
};
// clang-format on

// A field of a schema, and its values in frame after frame. kPadding readable bytes follow each frame, and so
// each text.
class Cells {
 public:
  static constexpr std::size_t kPadding = 16;

  // Reads it and its children from a schema. `count` is that of the fields so far.
  Cells(arrow_protocol::Words& schema, std::size_t& count);
  // The same text in every row.
  explicit Cells(const std::string& constant) : buffers_{constant + std::string(kPadding, '\0')} {}

  void take(arrow_protocol::Words& frame, std::size_t rows);
  // The text of that many rows, empty for a null. It is valid until the next call.
  const std::string_view* texts(std::size_t first, std::size_t count);

  std::optional<std::size_t> number;  // in the schema; none for a constant
  std::string name;
  ValueKind kind = ValueKind::text;
  int scale = 0;  // digits after the point, of a decimal or of seconds
  bool has_zone = false;
  bool is_binary = false;  // of the kind `text`, but no string
  std::string extension;   // if the stored values are not what its user sees, as a pandas period is a count
  std::vector<Cells> children;

 private:
  // A group's number comes again and again, and a float's text is slow to find.
  struct Cached {
    std::uint64_t bits;
    std::uint8_t size;  // 0 for a free entry
    std::array<char, 23> text;
  };

  bool is_null(std::size_t row) const { return row < nulls_.size() && nulls_[row] != 0; }
  std::size_t offset(std::size_t row) const {
    return offsets_.empty() ? row * width_ : load<std::uint32_t>(&offsets_[4 * row]);
  }
  std::string_view bytes_at(std::size_t row) const {
    return bytes_.substr(offset(row), offset(row + 1) - offset(row));
  }
  void fill_from_cache(std::size_t first);
  // It lies in the frame or in `buffer`.
  std::string_view text_at(std::size_t row, std::string& buffer) const;
  void append_json(std::string& out, std::size_t row) const;

  std::string_view nulls_, offsets_, bytes_;
  std::size_t width_ = 0;
  std::vector<std::string_view> texts_;
  std::vector<std::string> buffers_;  // one for each text
  std::vector<Cached> cache_;
  std::size_t cached_count_ = 0;
};

}  // namespace bloomtool
