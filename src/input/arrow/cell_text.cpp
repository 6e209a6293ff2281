#include "input/arrow/cell_text.h"

#include <algorithm>
#include <bit>
#include <chrono>
#include <cmath>
#include <cstring>
#include <utility>

#include "base/text.h"
#include "base/utf8.h"
#include "base/value_text.h"

namespace bloomtool {
namespace {

bool is_among(ArrowType type, std::initializer_list<ArrowType> types) {
  return std::find(types.begin(), types.end(), type) != types.end();
}

bool is_string(ArrowType type) {
  return is_among(type, {ArrowType::utf8, ArrowType::large_utf8, ArrowType::utf8_view});
}

bool is_nested(ArrowType type) {
  return is_among(type, {ArrowType::list, ArrowType::large_list, ArrowType::fixed_list, ArrowType::list_view,
                         ArrowType::large_list_view, ArrowType::map, ArrowType::record});
}

bool is_uuid(const ArrowField& field) { return field.extension == "arrow.uuid" && field.width == 16; }

struct Cell {
  const ArrowColumn* column;  // null for a null
  std::uint64_t row;
};

// Goes through dictionaries and runs to where the value lies.
Cell resolved(const ArrowColumn& column, std::uint64_t row) {
  if (row >= column.length) fail_unsound_array();
  if (column.is_null(row)) return {};
  if (column.dictionary) {
    const std::size_t width = column.field->dictionary.value_or(ArrowField::Dictionary{}).index_bytes;
    return resolved(*column.dictionary, static_cast<std::uint64_t>(column.integer(1, row, width, false)));
  }
  if (column.field->type != ArrowType::run_ends)
    return {column.field->type == ArrowType::null ? nullptr : &column, row};
  const ArrowColumn& ends = column.children.at(0);
  std::uint64_t run = 0;
  for (std::uint64_t step = std::bit_floor(ends.length); step > 0; step /= 2) {
    if (run + step <= ends.length &&
        static_cast<std::uint64_t>(ends.integer(1, run + step - 1, ends.field->width)) <= row)
      run += step;
  }
  return resolved(column.children.at(1), run);
}

float from_half(std::uint16_t bits) {
  const int exponent = (bits >> 10) & 31;
  const int fraction = bits & 1023;
  const float size = exponent == 31 ? (fraction == 0 ? INFINITY : NAN)
                                    : std::ldexp(static_cast<float>(fraction + (exponent > 0 ? 1024 : 0)),
                                                 std::max(exponent, 1) - 25);
  return (bits & 0x8000) != 0 ? -size : size;
}

// The fewest digits that are nearer to it than to the halves beside it.
std::string_view half_text(std::uint16_t bits, char* room) {
  const double value = from_half(bits);
  const bool has_neighbours = (bits & 0x7fff) != 0 && (bits & 0x7fff) < 0x7bff;
  for (int digits = 1; digits <= 5 && has_neighbours; ++digits) {
    const double near = to_finite(text("{:.{}g}", value, digits)).value_or(0);
    const double gap = std::abs(near - value);
    if (gap < std::abs(near - from_half(bits - 1)) && gap < std::abs(near - from_half(bits + 1)))
      return float_text(near, room);
  }
  return float_text(value, room);
}

// A number in two's complement, least byte first, with that many digits after the point.
void write_decimal(std::string_view bytes, int scale, std::string& out) {
  std::array<std::uint32_t, 8> limbs{};
  if (bytes.empty() || bytes.size() > sizeof limbs || std::abs(scale) > 1000) fail_unsound_array();
  const bool is_negative = (bytes.back() & 0x80) != 0;
  limbs.fill(is_negative ? ~0U : 0);
  std::memcpy(limbs.data(), bytes.data(), bytes.size());
  std::uint64_t carry = 1;
  for (std::uint32_t& limb : is_negative ? std::span(limbs) : std::span<std::uint32_t>()) {
    carry += ~limb;
    limb = static_cast<std::uint32_t>(std::exchange(carry, carry >> 32));
  }
  out.clear();
  for (auto used = std::span<std::uint32_t>(limbs); !used.empty();) {
    std::uint64_t rest = 0;
    for (auto limb = used.rbegin(); limb != used.rend(); ++limb) {
      rest = rest << 32 | *limb;
      *limb = static_cast<std::uint32_t>(std::exchange(rest, rest % 10) / 10);
    }
    out += static_cast<char>('0' + rest);
    while (!used.empty() && used.back() == 0) used = used.first(used.size() - 1);
  }
  if (scale < 0 && out != "0") out.insert(0, static_cast<std::size_t>(-scale), '0');
  if (scale > 0) {
    out.resize(std::max(out.size(), static_cast<std::size_t>(scale) + 1), '0');
    out.insert(static_cast<std::size_t>(scale), 1, '.');
  }
  if (is_negative) out += '-';
  std::reverse(out.begin(), out.end());
}

// Rounds down, and leaves the rest in `number`.
std::int64_t take_whole(std::int64_t& number, std::int64_t unit) {
  const std::int64_t whole = number / unit - (number % unit < 0 ? 1 : 0);
  number = (number % unit + unit) % unit;
  return whole;
}

std::string date_text(std::int64_t days) {
  // The calendar repeats every 400 years, and the library's ends at the year 32767.
  const std::int64_t cycles = take_whole(days, 146'097);
  const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(days))};
  const std::int64_t year = static_cast<int>(date.year()) + 400 * cycles;
  return text("{}{:04}-{:02}-{:02}", year < 0 ? "-" : "", std::abs(year), static_cast<unsigned>(date.month()),
              static_cast<unsigned>(date.day()));
}

std::string time_text(const ArrowField& field, std::int64_t ticks) {
  std::int64_t seconds = take_whole(ticks, static_cast<std::int64_t>(std::pow(10, field.scale)));
  const std::string day =
      field.type == ArrowType::timestamp ? date_text(take_whole(seconds, 86'400)) + "T" : "";
  std::string fraction = text(".{:0{}}", ticks, std::max(field.scale, 1));
  fraction.erase(ticks == 0 ? 0 : fraction.find_last_not_of('0') + 1);
  return text("{}{:02}:{:02}:{:02}{}{}", day, seconds / 3600, seconds / 60 % 60, seconds % 60, fraction,
              field.has_zone ? "Z" : "");
}

std::string_view viewed_bytes(const ArrowColumn& column, std::uint64_t row) {
  constexpr std::uint32_t kMaxInlineBytes = 12;
  const auto length = column.number<std::uint32_t>(1, 4 * row);
  if (length <= kMaxInlineBytes) return column.bytes(1, 16 * row + 4, length);
  const std::size_t buffer = std::size_t{2} + column.number<std::uint32_t>(1, 4 * row + 2);
  if (buffer >= column.buffers.size()) fail_unsound_array();
  return column.bytes(buffer, column.number<std::uint32_t>(1, 4 * row + 3), length);
}

// It lies in the column or in `room`.
std::string_view scalar_text(const ArrowColumn& column, std::uint64_t row, std::string& room) {
  const ArrowField& field = *column.field;
  if (room.size() < kMaxNumberBytes) room.resize(kMaxNumberBytes);
  char* const start = room.data();
  const auto integer = [&](std::uint64_t index) {
    return column.integer(1, index, field.width, field.is_signed);
  };
  switch (field.type) {
    case ArrowType::integer:
      if (field.extension == "arrow.bool8") return bool_text(integer(row) != 0);
      return {
          start,
          field.is_signed
              ? std::to_chars(start, start + kMaxNumberBytes, integer(row)).ptr
              : std::to_chars(start, start + kMaxNumberBytes, static_cast<std::uint64_t>(integer(row))).ptr};
    case ArrowType::floating:
      if (field.width == 2) return half_text(column.number<std::uint16_t>(1, row), start);
      return field.width == 4 ? float_text(column.number<float>(1, row), start)
                              : float_text(column.number<double>(1, row), start);
    case ArrowType::boolean:
      return bool_text(column.bit(1, row));
    case ArrowType::decimal:
    case ArrowType::duration:
      write_decimal(column.bytes(1, row * field.width, field.width), field.scale, room);
      return room;
    case ArrowType::date: {
      std::int64_t ticks = integer(row);
      return room = date_text(take_whole(ticks, field.width == 4 ? 1 : 86'400'000));
    }
    case ArrowType::time:
    case ArrowType::timestamp:
      return room = time_text(field, integer(row));
    case ArrowType::fixed_binary: {
      const std::string_view bytes = column.bytes(1, row * field.width, field.width);
      return is_uuid(field) ? uuid_text(bytes.data(), start) : bytes;
    }
    case ArrowType::binary_view:
    case ArrowType::utf8_view:
      return viewed_bytes(column, row);
    case ArrowType::binary:
    case ArrowType::utf8:
    case ArrowType::large_binary:
    case ArrowType::large_utf8:
      return column.bytes(2, integer(row), static_cast<std::uint64_t>(integer(row + 1)) - integer(row));
    default:
      fail_unsound_array();
  }
}

void append_as_json(std::string& out, const Cell& cell);

// The key of a map's entry is written as a name, whatever its type.
void append_entry(std::string& out, const ArrowColumn& entries, std::uint64_t row) {
  std::string key;
  append_as_json(key, resolved(entries.children.at(0), row));
  key.starts_with('"') ? void(out += key) : append_json_string(out, key);
  append_as_json(out += ':', resolved(entries.children.at(1), row));
}

void append_as_json(std::string& out, const Cell& cell) {
  if (cell.column == nullptr) {
    out += "null";
    return;
  }
  const ArrowColumn& column = *cell.column;
  const ArrowField& field = *column.field;
  if (!is_nested(field.type)) {
    std::string room;
    const std::string_view value = scalar_text(column, cell.row, room);
    const bool is_bare = is_among(field.type, {ArrowType::integer, ArrowType::floating, ArrowType::decimal,
                                               ArrowType::duration, ArrowType::boolean});
    if (!is_bare) return append_json_string(out, value);
    out += value.empty() || value.ends_with("inf") ? "null" : value;
    return;
  }
  const bool is_object = field.type == ArrowType::record || field.type == ArrowType::map;
  out += is_object ? '{' : '[';
  if (field.type == ArrowType::record) {
    for (const ArrowColumn& child : column.children) {
      append_json_string(&child == column.children.data() ? out : out += ',', child.field->name);
      append_as_json(out += ':', resolved(child, cell.row));
    }
  } else {
    const bool is_fixed = field.type == ArrowType::fixed_list;
    const std::uint64_t first = is_fixed ? cell.row * field.width : column.integer(1, cell.row, field.width);
    const std::uint64_t end = is_fixed                     ? first + field.width
                              : column.buffers.size() == 3 ? first + column.integer(2, cell.row, field.width)
                                                           : column.integer(1, cell.row + 1, field.width);
    for (std::uint64_t row = first; row < end; ++row) {
      if (row > first) out += ',';
      is_object ? append_entry(out, column.children.at(0), row)
                : append_as_json(out, resolved(column.children.at(0), row));
    }
  }
  out += is_object ? '}' : ']';
}

}  // namespace

std::string objection_to_column(const ArrowField& field, CellRole role) {
  if (field.type == ArrowType::one_of) return "unions";
  if (field.type == ArrowType::interval) return "intervals";
  if (field.type == ArrowType::run_ends) return objection_to_column(field.children.at(1), role);
  if (role == CellRole::printed) {
    for (const ArrowField& child : field.children) {
      if (std::string objection = objection_to_column(child, role); !objection.empty()) return objection;
    }
    return "";
  }
  if (is_nested(field.type))
    return field.type == ArrowType::record ? "structs" : field.type == ArrowType::map ? "maps" : "lists";
  // An extension's numbers or bytes are not what its user sees: a pandas period is stored as a count.
  if (!field.extension.empty() && !is_string(field.type) && !is_uuid(field) &&
      field.extension != "arrow.bool8")
    return "values of the type " + printable(field.extension);
  if (role == CellRole::group) return "";
  if (field.type == ArrowType::floating) return "floats";
  return field.type == ArrowType::timestamp  ? "timestamps"
         : field.type == ArrowType::time     ? "times"
         : field.type == ArrowType::duration ? "durations"
                                             : "";
}

void CellReader::move_to(const ArrowColumn& batch, std::span<const std::size_t> path) {
  with_nulls_.clear();
  column_ = &batch;
  for (const std::size_t place : path) {
    column_ = &column_->children.at(place);
    if (column_->has_nulls) with_nulls_.push_back(column_);
  }
}

const std::string_view* CellReader::read(std::uint64_t first, std::size_t count) {
  constexpr std::size_t kPadding = 16;
  static constexpr std::array<char, kPadding> kNothing{};
  texts_.resize(count);
  room_.clear();
  in_room_.clear();
  const ArrowType type = column_->dictionary ? ArrowType::none : column_->field->type;
  if (type == ArrowType::utf8 || type == ArrowType::binary) {
    read_strings(first);
  } else if ((type == ArrowType::floating || type == ArrowType::date) && column_->field->width >= 4) {
    column_->field->width == 4 ? read_remembered<std::uint32_t>(first)
                               : read_remembered<std::uint64_t>(first);
  } else {
    for (std::size_t i = 0; i < count; ++i) read_one(first, i);
  }
  room_.append(kPadding, '\0');
  for (const auto& [index, start] : in_room_) texts_[index] = {room_.data() + start, texts_[index].size()};
  for (const ArrowColumn* each : with_nulls_) {
    for (std::size_t i = 0; i < count; ++i) {
      if (each->is_null(first + i)) texts_[i] = {kNothing.data(), 0};
    }
  }
  return texts_.data();
}

void CellReader::read_strings(std::uint64_t first) {
  const char* offsets = column_->bytes(1, 4 * first, 4 * (texts_.size() + 1)).data();
  const std::string_view bytes = column_->buffers[2];
  std::size_t start = load<std::uint32_t>(offsets);
  for (std::string_view& value : texts_) {
    const std::size_t end = load<std::uint32_t>(offsets += 4);
    if (start > end || end > bytes.size()) fail_unsound_array();
    value = {bytes.data() + start, end - start};
    start = end;
  }
}

template <typename Bits>
void CellReader::read_remembered(std::uint64_t first) {
  constexpr std::size_t kPlaces = std::size_t{1} << kRememberedShift;
  remembered_.resize(kPlaces);
  const std::span<std::string_view> texts = texts_;
  const char* const numbers = column_->bytes(1, sizeof(Bits) * first, sizeof(Bits) * texts.size()).data();
  Remembered* const places = remembered_.data();
  for (std::size_t i = 0; i < texts.size(); ++i) {
    const std::uint64_t bits = load<Bits>(numbers + sizeof(Bits) * i);
    std::size_t at = ((bits ^ bits >> 32) * kGoldenRatio) >> (64 - kRememberedShift);
    while (places[at].bits != bits && places[at].size != 0) at = (at + 1) % kPlaces;
    Remembered& known = places[at];
    if (known.size != 0) {
      texts[i] = {known.text.data(), known.size};
    } else if (const std::string_view value = read_one(first, i);
               2 * remembered_count_ < kPlaces && !value.empty() && value.size() <= known.text.size()) {
      known.bits = bits;
      known.size = static_cast<std::uint8_t>(value.copy(known.text.data(), value.size()));
      ++remembered_count_;
    }
  }
}

std::string_view CellReader::read_one(std::uint64_t first, std::size_t index) {
  const Cell cell = resolved(*column_, first + index);
  const std::size_t start = room_.size();
  if (cell.column != nullptr && is_nested(cell.column->field->type)) {
    append_as_json(room_, cell);
  } else if (cell.column != nullptr) {
    const std::string_view value = scalar_text(*cell.column, cell.row, scratch_);
    if (!value.empty() && is_string(cell.column->field->type)) return texts_[index] = value;
    room_ += value;
  }
  in_room_.emplace_back(index, start);
  return texts_[index] = std::string_view(room_).substr(start);
}

}  // namespace bloomtool
