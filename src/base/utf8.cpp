#include "base/utf8.h"

#include <algorithm>
#include <array>
#include <bit>

#include "base/text.h"

namespace bloomtool {
namespace {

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
