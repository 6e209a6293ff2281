#pragma once

// Arrow's columns, as its specification lays them out.

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/bits.h"

namespace bloomtool {

// The numbers are those of the format's Schema.fbs.
enum class ArrowType : std::uint8_t {
  none,
  null,
  integer,
  floating,
  binary,
  utf8,
  boolean,
  decimal,
  date,
  time,
  timestamp,
  interval,
  list,
  record,
  one_of,
  fixed_binary,
  fixed_list,
  map,
  duration,
  large_binary,
  large_utf8,
  large_list,
  run_ends,
  binary_view,
  utf8_view,
  list_view,
  large_list_view,
};

struct ArrowField {
  struct Dictionary {
    std::int64_t id;
    std::size_t index_bytes;
  };

  std::string name;
  ArrowType type = ArrowType::none;
  std::size_t width = 0;  // in bytes of a value or an offset, or in elements of a fixed list
  bool is_signed = true;
  int scale = 0;  // digits after the point, of a decimal or of seconds
  bool has_zone = false;
  bool is_dense = false;  // a union
  std::string extension;
  std::optional<Dictionary> dictionary;  // the rest then describes its values
  std::vector<ArrowField> children;
};

[[noreturn]] void fail_unsound_array();

// Every access is checked against the buffer's size.
struct ArrowColumn {
  std::string_view bytes(std::size_t buffer, std::uint64_t start, std::uint64_t size) const {
    const std::string_view whole = buffers[buffer];
    if (start > whole.size() || size > whole.size() - start) fail_unsound_array();
    return {whole.data() + start, size};
  }
  template <typename Number>
  Number number(std::size_t buffer, std::uint64_t index) const {
    return load<Number>(bytes(buffer, index * sizeof(Number), sizeof(Number)).data());
  }
  // Of that width, in bytes.
  std::int64_t integer(std::size_t buffer, std::uint64_t index, std::size_t width,
                       bool is_signed = true) const {
    if (width == 4)
      return is_signed ? number<std::int32_t>(buffer, index)
                       : std::int64_t{number<std::uint32_t>(buffer, index)};
    if (width == 8) return number<std::int64_t>(buffer, index);
    if (width == 2)
      return is_signed ? number<std::int16_t>(buffer, index) : number<std::uint16_t>(buffer, index);
    return is_signed ? number<std::int8_t>(buffer, index) : number<std::uint8_t>(buffer, index);
  }
  bool bit(std::size_t buffer, std::uint64_t index) const {
    return ((number<std::uint8_t>(buffer, index / 8) >> (index % 8)) & 1) != 0;
  }
  bool is_null(std::uint64_t row) const { return has_nulls && !bit(0, row); }

  const ArrowField* field = nullptr;
  std::uint64_t length = 0;
  bool has_nulls = false;  // by its first buffer
  std::vector<std::string_view> buffers;
  std::vector<ArrowColumn> children;
  // If so, the buffers hold indexes into this. It keeps its own memory.
  std::shared_ptr<const ArrowColumn> dictionary;
};

}  // namespace bloomtool
