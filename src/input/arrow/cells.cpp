#include "input/arrow/cells.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

#include "base/error.h"
#include "base/text.h"
#include "base/value_text.h"

namespace bloomtool {
namespace {

// By the start of the type's name. The last that fits counts, and any other type is text or bytes.
constexpr std::pair<std::string_view, ValueKind> kKinds[] = {
    {"int", ValueKind::signed_integer},
    {"uint", ValueKind::unsigned_integer},
    {"bool", ValueKind::boolean},
    {"decimal", ValueKind::decimal},
    {"date", ValueKind::date},
    {"halffloat float double", ValueKind::floating},
    {"time", ValueKind::time},
    {"timestamp", ValueKind::timestamp},
    {"duration", ValueKind::duration},
    {"list large_list fixed_size_list", ValueKind::list},
    {"map<", ValueKind::map},
    {"struct", ValueKind::record},
    {"month_ day_time", ValueKind::interval},
    {"sparse_union dense_union", ValueKind::one_of},
};

// The first 8 bytes at most, least first. It reads into the frame's padding.
std::uint64_t bits_of(std::string_view bytes) {
  const auto bits = load<std::uint64_t>(bytes.data());
  return bytes.size() >= 8 ? bits : bits & ((std::uint64_t{1} << 8 * bytes.size()) - 1);
}

float from_half(std::uint16_t bits) {
  const int exponent = (bits >> 10) & 31;
  const int fraction = bits & 1023;
  const float size = exponent == 31 ? (fraction == 0 ? INFINITY : NAN)
                                    : std::ldexp(static_cast<float>(fraction + (exponent > 0 ? 1024 : 0)),
                                                 std::max(exponent, 1) - 25);
  return (bits & 0x8000) != 0 ? -size : size;
}

// Rounds down, and leaves the rest in `number`.
std::int64_t take_whole(std::int64_t& number, std::int64_t unit) {
  const std::int64_t whole = number / unit - (number % unit < 0 ? 1 : 0);
  number = (number % unit + unit) % unit;
  return whole;
}

// As float_text(), for the bits of a 16-bit float.
std::string_view half_text(std::uint16_t bits, char* buffer) {
  const double value = from_half(bits);
  const bool has_neighbours = (bits & 0x7fff) != 0 && (bits & 0x7fff) < 0x7bff;
  for (int digits = 1; digits <= 5 && has_neighbours; ++digits) {
    const double near = to_finite(text("{:.{}g}", value, digits)).value_or(0);
    const double gap = std::abs(near - value);
    if (gap < std::abs(near - from_half(bits - 1)) && gap < std::abs(near - from_half(bits + 1)))
      return float_text(near, buffer);
  }
  return float_text(value, buffer);
}

// A number of 1 to 32 bytes in two's complement, least byte first, with `scale` digits after the point.
void write_decimal(std::string_view bytes, int scale, std::string& out) {
  std::array<std::uint32_t, 8> limbs{};
  const bool is_negative = (bytes.back() & 0x80) != 0;
  limbs.fill(is_negative ? ~0U : 0);
  bytes.copy(reinterpret_cast<char*>(limbs.data()), sizeof limbs);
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

// ISO 8601, for ticks since 1970.
std::string date_text(std::int64_t ticks, std::int64_t ticks_a_day) {
  std::int64_t days = take_whole(ticks, ticks_a_day);
  // The calendar repeats every 400 years, and the library's ends at the year 32767.
  const std::int64_t cycles = take_whole(days, 146'097);
  const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(days))};
  const std::int64_t year = static_cast<int>(date.year()) + 400 * cycles;
  return text("{}{:04}-{:02}-{:02}", year < 0 ? "-" : "", std::abs(year), static_cast<unsigned>(date.month()),
              static_cast<unsigned>(date.day()));
}

// The same, for ticks since 1970 or since midnight. A second has 10 to the power of `scale` ticks.
std::string time_text(std::int64_t ticks, int scale, bool with_date) {
  std::int64_t seconds = take_whole(ticks, static_cast<std::int64_t>(std::pow(10, scale)));
  const std::string day = with_date ? date_text(take_whole(seconds, 86'400), 1) + "T" : "";
  std::string fraction = text(".{:0{}}", ticks, std::max(scale, 1));
  fraction.erase(ticks == 0 ? 0 : fraction.find_last_not_of('0') + 1);
  return text("{}{:02}:{:02}:{:02}{}", day, seconds / 3600, seconds / 60 % 60, seconds % 60, fraction);
}

}  // namespace

Cells::Cells(arrow_protocol::Words& schema, std::size_t& count) : number(count++), name(schema.next()) {
  const std::string_view type = schema.next();
  for (const auto& [starts, known] : kKinds) {
    if (std::ranges::any_of(split(starts, ' '), [&](auto& each) { return type.starts_with(each); }))
      kind = known;
  }
  // As in decimal128(12, 8) and timestamp[ms, tz=UTC].
  const auto has = [&](std::string_view part) { return type.find(part) != std::string_view::npos; };
  scale = kind == ValueKind::decimal ? std::stoi(std::string(type.substr(type.find(',') + 1)))
                                     : 3 * has("[ms") + 6 * has("[us") + 9 * has("[ns");
  if (std::abs(scale) > 1000) fail(Fault::input, {"the column {} has a scale of {}", excerpt(name), scale});
  has_zone = has("tz=");
  const std::string_view meaning = schema.next();
  if (meaning == "arrow.uuid" && type == "fixed_size_binary[16]") {
    kind = ValueKind::uuid;
  } else if (meaning == "arrow.bool8" && type == "int8") {
    kind = ValueKind::boolean;
  } else if (kind != ValueKind::text || !has("string")) {
    extension = meaning;
    is_binary = kind == ValueKind::text && has("binary");
  }
  for (std::int64_t left = schema.next_number(); left > 0; --left) children.emplace_back(schema, count);
}

void Cells::take(arrow_protocol::Words& frame, std::size_t rows) {
  nulls_ = frame.next();
  offsets_ = frame.next();
  bytes_ = frame.next();
  if (!offsets_.empty() && offsets_.size() != 4 * (rows + 1))
    fail(Fault::system, {"the values of the column {} came cut short", excerpt(name)});
  width_ = bytes_.size() / std::max<std::size_t>(rows, 1);
  for (Cells& child : children) child.take(frame, offset(rows));
}

const std::string_view* Cells::texts(std::size_t first, std::size_t count) {
  static constexpr std::array<char, kPadding> kNothing{};
  if (!number) {
    texts_.assign(count, {buffers_[0].data(), buffers_[0].size() - kPadding});
    return texts_.data();
  }
  texts_.resize(count);
  if (buffers_.size() < count) buffers_.resize(count);
  if (kind == ValueKind::text) {
    for (std::size_t i = 0; i < count; ++i) texts_[i] = bytes_at(first + i);
  } else if (kind == ValueKind::floating || kind == ValueKind::date) {
    fill_from_cache(first);
  } else {
    for (std::size_t i = 0; i < count; ++i) texts_[i] = text_at(first + i, buffers_[i]);
  }
  for (std::size_t i = 0; i < count && first + i < nulls_.size(); ++i) {
    if (is_null(first + i)) texts_[i] = {kNothing.data(), 0};
  }
  return texts_.data();
}

// No entry is ever replaced, so texts may lie in the cache. It fills by half at most, and has a spare entry
// at its end as padding.
void Cells::fill_from_cache(std::size_t first) {
  constexpr unsigned kIndexBits = 11;
  constexpr std::size_t kEntries = std::size_t{1} << kIndexBits;
  cache_.resize(kEntries + 1);
  for (std::size_t i = 0; i < texts_.size(); ++i) {
    if (is_null(first + i)) continue;
    const std::uint64_t bits = bits_of(bytes_at(first + i));
    std::size_t at = ((bits ^ bits >> 32) * kGoldenRatio) >> (64 - kIndexBits);
    while (cache_[at].bits != bits && cache_[at].size != 0) at = (at + 1) % kEntries;
    Cached& entry = cache_[at];
    texts_[i] =
        entry.size != 0 ? std::string_view(entry.text.data(), entry.size) : text_at(first + i, buffers_[i]);
    if (entry.size != 0 || 2 * cached_count_ >= kEntries || texts_[i].size() > entry.text.size()) continue;
    entry.bits = bits;
    entry.size = static_cast<std::uint8_t>(texts_[i].copy(entry.text.data(), entry.text.size()));
    cached_count_ += entry.size != 0 ? 1 : 0;
  }
}

std::string_view Cells::text_at(std::size_t row, std::string& buffer) const {
  const auto padded = [&] {
    buffer.append(kPadding, '\0');
    return std::string_view(buffer.data(), buffer.size() - kPadding);
  };
  if (kind >= ValueKind::list) {
    append_json(buffer.erase(), row);
    return padded();
  }
  const std::string_view bytes = bytes_at(row);
  if (kind == ValueKind::text || bytes.empty()) return bytes;
  if (buffer.size() < kMaxNumberBytes + kPadding) buffer.resize(kMaxNumberBytes + kPadding);
  char* const start = buffer.data();
  const std::uint64_t bits = bits_of(bytes);
  const std::size_t unused_bits = 64 - 8 * std::min<std::size_t>(bytes.size(), 8);
  const std::int64_t integer = static_cast<std::int64_t>(bits << unused_bits) >> unused_bits;
  switch (kind) {
    case ValueKind::signed_integer:
      return integer_text(integer, start);
    case ValueKind::unsigned_integer:
      return integer_text(bits, start);
    case ValueKind::uuid:
      return uuid_text(bytes.data(), start);
    case ValueKind::floating:
      buffer = bytes.size() == 2   ? half_text(static_cast<std::uint16_t>(bits), start)
               : bytes.size() == 4 ? float_text(load<float>(bytes.data()), start)
                                   : float_text(load<double>(bytes.data()), start);
      break;
    case ValueKind::boolean:
      buffer = bool_text(bits != 0);
      break;
    case ValueKind::date:
      buffer = date_text(integer, bytes.size() == 4 ? 1 : 86'400'000);
      break;
    case ValueKind::timestamp:
    case ValueKind::time:
      buffer = time_text(integer, scale, kind == ValueKind::timestamp) + (has_zone ? "Z" : "");
      break;
    default:
      write_decimal(bytes, scale, buffer);
  }
  return padded();
}

void Cells::append_json(std::string& out, std::size_t row) const {
  std::string buffer;
  if (is_null(row)) {
    out += "null";
  } else if (kind == ValueKind::record) {
    out += '{';
    for (const Cells& child : children) {
      append_json_string(&child == children.data() ? out : out += ',', child.name);
      child.append_json(out += ':', offset(row));
    }
    out += '}';
  } else if (kind == ValueKind::list || kind == ValueKind::map) {
    out += kind == ValueKind::map ? '{' : '[';
    for (std::size_t element = offset(row); element < offset(row + 1); ++element) {
      if (element > offset(row)) out += ',';
      if (kind == ValueKind::map) {
        // A map's key is written as a name, whatever its type.
        std::string key;
        children.at(0).children.at(0).append_json(key, element);
        key.starts_with('"') ? void(out += key) : append_json_string(out, key);
        out += ':';
      }
      (kind == ValueKind::map ? children.at(0).children.at(1) : children.at(0)).append_json(out, element);
    }
    out += kind == ValueKind::map ? '}' : ']';
  } else if (const std::string_view value = text_at(row, buffer);
             kind == ValueKind::text || kind == ValueKind::uuid || kind == ValueKind::date ||
             kind == ValueKind::timestamp || kind == ValueKind::time) {
    append_json_string(out, value);
  } else {
    out += value.empty() || value.ends_with("inf") ? "null" : value;
  }
}

}  // namespace bloomtool
