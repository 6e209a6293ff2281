#define FMT_HEADER_ONLY
#include "base/text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>

namespace bloomtool {
namespace {

template <typename Number, typename... Options>
std::optional<Number> parse_whole(std::string_view value, Options... options) {
  Number number{};
  const char* end = value.data() + value.size();
  const auto [stop, error] = std::from_chars(value.data(), end, number, options...);
  if (error != std::errc() || stop != end) return std::nullopt;
  return number;
}

// Controls, and the marks that reorder or break the text around them.
bool is_unprintable(char32_t code) {
  const auto is_within = [code](char32_t first, char32_t last) { return code >= first && code <= last; };
  return code < 0x20 || is_within(0x7f, 0x9f) || code == 0x61c || is_within(0x200e, 0x200f) ||
         is_within(0x2028, 0x202e) || is_within(0x2066, 0x2069) || is_within(0xfffe, 0xffff);
}

std::string spell_out(std::string_view bytes, bool controls_too) {
  std::string out;
  while (!bytes.empty()) {
    const Utf8Character character = first_character(bytes);
    const bool keep = character.length > 0 && !(controls_too && is_unprintable(character.code));
    if (keep) {
      out += bytes.substr(0, character.length);
    } else {
      out += text("\\x{:02x}", static_cast<unsigned char>(bytes[0]));
    }
    bytes.remove_prefix(keep ? character.length : 1);
  }
  return out;
}

}  // namespace

std::string format_arguments(fmt::string_view pattern, fmt::format_args arguments) {
  return fmt::vformat(pattern, arguments);
}

std::string with_commas(std::uint64_t number) { return text("{}", fmt::group_digits(number)); }

std::string counted(std::uint64_t number, std::string_view noun) {
  return text("{} {}{}", with_commas(number), noun, number == 1 ? "" : "s");
}

std::string human_bytes(std::uint64_t bytes) {
  constexpr std::array kUnits{"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  if (bytes < 1024) return text("{} B", bytes);
  double size = static_cast<double>(bytes) / 1024;
  std::size_t unit = 0;
  for (; size >= 1024; ++unit) size /= 1024;
  return text("{:.1f} {}", size, kUnits[unit]);
}

std::string joined(const std::vector<std::string>& parts, std::string_view separator) {
  return fmt::to_string(fmt::join(parts, separator));
}

std::vector<std::string> split(std::string_view list, char separator) {
  std::vector<std::string> parts;
  for (;;) {
    const std::size_t end = list.find(separator);
    parts.emplace_back(list.substr(0, end));
    if (end == std::string_view::npos) return parts;
    list.remove_prefix(end + 1);
  }
}

void append_escaped(std::string& out, std::string_view value, bool commas_too) {
  const auto is_special = [&](char c) {
    return c == '\t' || c == '\n' || c == '\r' || c == '\\' || (commas_too && c == ',');
  };
  if (std::none_of(value.begin(), value.end(), is_special)) {
    out += value;
    return;
  }
  for (const char c : value) {
    if (is_special(c)) out += '\\';
    out += c == '\t' ? 't' : c == '\n' ? 'n' : c == '\r' ? 'r' : c;
  }
}

std::string percent_encoded(std::string_view name) {
  std::string out;
  for (const char c : name) {
    const bool is_safe =
        is_digit(c) || (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z') || c == '-' || c == '_' || c == '.';
    constexpr std::string_view kDigits = "0123456789ABCDEF";
    is_safe ? out += c : out += {'%', kDigits[(c >> 4) & 15], kDigits[c & 15]};
  }
  return out;
}

std::string percent_decoded(std::string_view name) {
  std::string plain;
  for (std::size_t at = 0; at < name.size(); ++at) {
    const auto byte =
        name[at] == '%' && at + 2 < name.size() ? to_unsigned(name.substr(at + 1, 2), 16) : std::nullopt;
    plain += byte ? static_cast<char>(*byte) : name[at];
    at += byte ? 2 : 0;
  }
  return plain;
}

std::string ascii_lower(std::string_view value) {
  std::string lower(value);
  for (char& c : lower) c = ascii_lower(c);
  return lower;
}

std::optional<std::uint64_t> to_unsigned(std::string_view value, int base) {
  return parse_whole<std::uint64_t>(value, base);
}

std::optional<std::int64_t> to_signed(std::string_view value) {
  if (value.size() > 1 && value[0] == '+' && is_digit(value[1])) value.remove_prefix(1);
  return parse_whole<std::int64_t>(value);
}

std::optional<double> to_finite(std::string_view value) {
  const std::optional<double> number = parse_whole<double>(value);
  return number && std::isfinite(*number) ? number : std::nullopt;
}

Utf8Character first_character(std::string_view bytes) {
  const auto lead = static_cast<unsigned char>(bytes[0]);
  if (lead < 0x80) return {lead, 1};
  const auto length = static_cast<std::size_t>(std::countl_one(lead));
  if (length < 2 || length > 4 || length > bytes.size()) return {};
  char32_t code = lead & (0x7fU >> length);
  for (std::size_t i = 1; i < length; ++i) {
    const auto next = static_cast<unsigned char>(bytes[i]);
    if ((next & 0xc0) != 0x80) return {};
    code = (code << 6) | (next & 0x3fU);
  }
  constexpr std::array<char32_t, 5> kLeast{0, 0, 0x80, 0x800, 0x10000};
  if (code < kLeast[length] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000)) return {};
  return {code, length};
}

void append_utf8(std::string& out, char32_t code) {
  if (code < 0x80) {
    out += static_cast<char>(code);
    return;
  }
  const int trailing = 1 + static_cast<int>(code >= 0x800) + static_cast<int>(code >= 0x10000);
  out += static_cast<char>((0xff80U >> trailing) | (code >> (6 * trailing)));
  for (int i = trailing - 1; i >= 0; --i) out += static_cast<char>(0x80 | ((code >> (6 * i)) & 0x3f));
}

bool is_ascii(std::string_view bytes) {
  return std::none_of(bytes.begin(), bytes.end(), [](char c) { return (c & 0x80) != 0; });
}

bool is_valid_utf8(std::string_view bytes) {
  while (!bytes.empty()) {
    const std::size_t length = first_character(bytes).length;
    if (length == 0) return false;
    bytes.remove_prefix(length);
  }
  return true;
}

std::string as_valid_utf8(std::string_view bytes) { return spell_out(bytes, false); }

std::string printable_json(std::string_view json) {
  std::string out;
  while (!json.empty()) {
    const Utf8Character character = first_character(json);
    const std::size_t length = std::max<std::size_t>(character.length, 1);
    character.code >= 0x7f && is_unprintable(character.code)
        ? out += text("\\u{:04x}", static_cast<std::uint32_t>(character.code))
        : out += json.substr(0, length);
    json.remove_prefix(length);
  }
  return out;
}

void append_json_string(std::string& out, std::string_view bytes) {
  const auto is_plain = [](char c) {
    return (c & 0x80) == 0 && c >= ' ' && c != 0x7f && c != '"' && c != '\\';
  };
  out += '"';
  if (std::all_of(bytes.begin(), bytes.end(), is_plain)) {
    out += bytes;
  } else {
    std::string escaped;
    for (const char c : as_valid_utf8(bytes)) {
      if (c == '"' || c == '\\') escaped += '\\';
      (c & 0xe0) == 0 ? void(escaped += text("\\u{:04x}", int{c})) : void(escaped += c);
    }
    out += printable_json(escaped);
  }
  out += '"';
}

std::string printable(std::string_view bytes) { return spell_out(bytes, true); }

std::string excerpt(std::string_view bytes) {
  constexpr std::size_t kShown = 60;
  std::size_t end = 0;
  while (end < std::min(bytes.size(), kShown)) {
    end += std::max<std::size_t>(1, first_character(bytes.substr(end)).length);
  }
  return text("'{}{}'", printable(bytes.substr(0, end)), end < bytes.size() ? "..." : "");
}

}  // namespace bloomtool
