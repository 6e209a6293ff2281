#pragma once

#include <clocale>
#include <cstddef>
#include <string>
#include <string_view>

namespace bloomtool {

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
