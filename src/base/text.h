#pragma once

#include <fmt/core.h>

#include <clocale>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace bloomtool {

std::string format_arguments(fmt::string_view pattern, fmt::format_args arguments);

// fmt::format, with the formatter compiled once. Debian has no static libfmt to link instead.
template <typename... Args>
std::string text(fmt::format_string<const Args&...> pattern, const Args&... args) {
#if FMT_VERSION >= 100000
  return format_arguments(pattern.get(), fmt::make_format_args(args...));
#else
  return format_arguments(pattern, fmt::make_format_args(args...));
#endif
}

std::string with_commas(std::uint64_t number);
std::string counted(std::uint64_t number, std::string_view noun);  // "1 row", "1,200 rows"
std::string human_bytes(std::uint64_t bytes);
std::string joined(const std::vector<std::string>& parts, std::string_view separator);
std::vector<std::string> split(std::string_view list, char separator);

// With \t, \n, \r and \\ for those characters, and perhaps \, for a comma.
void append_escaped(std::string& out, std::string_view value, bool commas_too);

// With %XX for each byte but letters, digits, "-", "_" and ".".
std::string percent_encoded(std::string_view name);
// With each %XX as the byte that it stands for.
std::string percent_decoded(std::string_view name);

constexpr bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; }
constexpr bool is_control(char c) { return (c & 0xe0) == 0 && !is_blank(c); }
constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr char ascii_lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + ('a' - 'A')) : c; }
std::string ascii_lower(std::string_view value);

// Quicker than trimming, and false for nearly every key. REQUIRES: it is not empty.
constexpr bool may_have_blank_end(std::string_view value) {
  return static_cast<unsigned char>(value.front()) <= ' ' || static_cast<unsigned char>(value.back()) <= ' ';
}

constexpr std::string_view trimmed(std::string_view value) {
  while (!value.empty() && is_blank(value.front())) value.remove_prefix(1);
  while (!value.empty() && is_blank(value.back())) value.remove_suffix(1);
  return value;
}

// Says whether it was there. Unlike starts_with() under GCC, it calls no function for a literal.
constexpr bool take_prefix(std::string_view& text, std::string_view prefix) {
  if (text.size() < prefix.size() || std::string_view(text.data(), prefix.size()) != prefix) return false;
  text.remove_prefix(prefix.size());
  return true;
}

// Each accepts the whole of `value` or nothing.
std::optional<std::uint64_t> to_unsigned(std::string_view value, int base = 10);
std::optional<std::int64_t> to_signed(std::string_view value);
std::optional<double> to_finite(std::string_view value);

inline constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";

struct Utf8Character {
  char32_t code = 0;
  std::size_t length = 0;  // 0: the first byte starts no valid sequence
};

Utf8Character first_character(std::string_view bytes);
void append_utf8(std::string& out, char32_t code);
bool is_ascii(std::string_view bytes);
bool is_valid_utf8(std::string_view bytes);

// Valid UTF-8 for JSON: each invalid byte becomes the four characters \xNN.
std::string as_valid_utf8(std::string_view bytes);
// Appends that as a JSON string, with its quotes.
void append_json_string(std::string& out, std::string_view bytes);
// The same for terminals and plots, where control characters are spelt out too.
std::string printable(std::string_view bytes);
// The same JSON, with escapes for the controls that JSON allows in a string and a terminal would obey.
std::string printable_json(std::string_view json);
// A value as messages show it: printable, in quotes, and cut when it is long.
std::string excerpt(std::string_view bytes);

// While it lives, the C library reads this thread's text as UTF-8.
class Utf8Locale {
 public:
  Utf8Locale() {
    static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    outer_ = uselocale(utf8);
  }
  Utf8Locale(const Utf8Locale&) = delete;
  Utf8Locale& operator=(const Utf8Locale&) = delete;
  ~Utf8Locale() { uselocale(outer_); }

 private:
  locale_t outer_;
};

}  // namespace bloomtool
