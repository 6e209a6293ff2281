#include "keys/final_sigma.h"

#include <utf8proc.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "base/utf8.h"

namespace bloomtool {
namespace {

// Walks away from the sigma, a character at a time. Bytes that are not UTF-8 end the walk.
class Neighbours {
 public:
  Neighbours(std::string_view text, bool is_backwards) : text_(text), is_backwards_(is_backwards) {}

  std::optional<char32_t> next() {
    if (text_.empty()) return std::nullopt;
    std::size_t start = is_backwards_ ? text_.size() - 1 : 0;
    while (start > 0 && text_.size() - start < 4 && (text_[start] & 0xc0) == 0x80) --start;
    const Utf8Character character = first_character(text_.substr(start));
    if (character.length == 0) return std::nullopt;
    text_ = is_backwards_ ? text_.substr(0, start) : text_.substr(character.length);
    return character.code;
  }

 private:
  std::string_view text_;
  bool is_backwards_;
};

bool is_among(char32_t code, std::initializer_list<utf8proc_category_t> categories) {
  return std::find(categories.begin(), categories.end(),
                   utf8proc_category(static_cast<utf8proc_int32_t>(code))) != categories.end();
}

bool is_cased(char32_t code) {
  const auto point = static_cast<utf8proc_int32_t>(code);
  return is_among(code, {UTF8PROC_CATEGORY_LU, UTF8PROC_CATEGORY_LL, UTF8PROC_CATEGORY_LT}) ||
         utf8proc_tolower(point) != point || utf8proc_toupper(point) != point;
}

bool is_mark(char32_t code) {
  return is_among(code, {UTF8PROC_CATEGORY_MN, UTF8PROC_CATEGORY_ME, UTF8PROC_CATEGORY_CF});
}

bool meets_cased_as_python(Neighbours neighbours) {
  constexpr std::u32string_view kInnerPunctuation =
      U"'.:\u00b7\u0387\u055f\u05f4\u2018\u2019\u2024\u2027\ufe13\ufe52\ufe55\uff07\uff0e\uff1a";
  while (const std::optional<char32_t> code = neighbours.next()) {
    const bool is_ignorable = is_mark(*code) ||
                              is_among(*code, {UTF8PROC_CATEGORY_LM, UTF8PROC_CATEGORY_SK}) ||
                              kInnerPunctuation.find(*code) != std::u32string_view::npos;
    if (!is_ignorable) return is_cased(*code) || code == U'ª' || code == U'º';
  }
  return false;
}

// In Java a word is letters and digits, and one mark of punctuation may stand between two of a kind.
bool meets_cased_as_java(Neighbours neighbours) {
  bool is_in_number = false;
  bool is_after_punctuation = false;
  while (const std::optional<char32_t> code = neighbours.next()) {
    if (is_mark(*code)) continue;
    const bool is_kana_or_ideograph =
        (*code >= 0x3040 && *code <= 0x30ff) || (*code >= 0x4e00 && *code <= 0x9fa5);
    if (is_kana_or_ideograph) return false;  // these make words of their own
    const bool is_number =
        is_among(*code, {UTF8PROC_CATEGORY_ND, UTF8PROC_CATEGORY_NL, UTF8PROC_CATEGORY_NO});
    if (is_number || is_cased(*code) ||
        is_among(*code, {UTF8PROC_CATEGORY_LM, UTF8PROC_CATEGORY_LO, UTF8PROC_CATEGORY_MC})) {
      if (std::exchange(is_after_punctuation, false) && is_number != is_in_number) return false;
      if (is_cased(*code)) return true;
      is_in_number = is_number;
      continue;
    }
    const bool is_inner =
        std::u32string_view(U"\"'.").find(*code) != std::u32string_view::npos ||
        (is_in_number ? code == ',' : is_among(*code, {UTF8PROC_CATEGORY_PD, UTF8PROC_CATEGORY_PC}));
    if (!is_inner || std::exchange(is_after_punctuation, true)) return false;
  }
  return false;
}

}  // namespace

bool is_final_sigma(std::string_view key, std::size_t at, FinalSigma rule) {
  const auto meets_cased = rule == FinalSigma::java ? meets_cased_as_java : meets_cased_as_python;
  return meets_cased({key.substr(0, at), true}) && !meets_cased({key.substr(at + 2), false});
}

}  // namespace bloomtool
