#include "input/json/line_pattern.h"

#include <algorithm>
#include <bit>

#include "base/bits.h"
#include "base/text.h"
#include "base/utf8.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

constexpr std::uint64_t kOnes = 0x0101010101010101;
constexpr std::uint64_t kHighBits = 0x80 * kOnes;

// The high bit of the first such byte is right, though those after it may be set wrongly.
constexpr std::uint64_t bytes_below(std::uint64_t word, std::uint8_t bound) {
  return (word - bound * kOnes) & ~word & kHighBits;
}
constexpr std::uint64_t bytes_equal(std::uint64_t word, std::uint8_t byte) {
  return bytes_below(word ^ (byte * kOnes), 1);
}

// A line break stops each of these.
inline const char* end_of_digits(const char* at) {
  for (;; at += 8) {
    const std::uint64_t values = load<std::uint64_t>(at) ^ ('0' * kOnes);
    const std::uint64_t others = ((values + 0x76 * kOnes) | values) & kHighBits;
    if (others != 0) return at + std::countr_zero(others) / 8;
  }
}

inline const char* end_of_plain_ascii(const char* at) {
  for (;; at += 8) {
    const auto word = load<std::uint64_t>(at);
    const std::uint64_t others =
        bytes_equal(word, '"') | bytes_equal(word, '\\') | bytes_below(word, ' ') | (word & kHighBits);
    if (others != 0) return at + std::countr_zero(others) / 8;
  }
}

// From any place in a string to its closing quote, or null. Surrogates are left to the parser.
const char* end_of_string(const char* at, bool may_have_escapes) {
  for (; *at != '"'; at = end_of_plain_ascii(at)) {
    std::size_t length = 0;
    if ((*at & 0x80) != 0) {
      length = first_character({at, 4}).length;
    } else if (*at == '\\' && may_have_escapes && at[1] == 'u') {
      length = (to_unsigned({at + 2, 4}, 16).value_or(0xd800) & 0xf800) == 0xd800 ? 0 : 6;
    } else if (*at == '\\' && may_have_escapes) {
      length = std::string_view("\"\\/bfnrt").find(at[1]) == std::string_view::npos ? 0 : 2;
    }
    if (length == 0) return nullptr;
    at += length;
  }
  return at;
}

const char* take_word(const char* at, std::string_view& value) {
  for (const std::string_view word : {"null", "true", "false"}) {
    if (std::string_view(at, word.size()) != word) continue;
    value = word == "null" ? std::string_view() : word;
    return at + word.size();
  }
  return nullptr;
}

// Returns what follows it, or null. An exponent stays behind, and so fails the bytes after the gap.
inline const char* take_value(const char* at, bool is_wanted, std::string_view& value) {
  if (*at == '"') {
    const char* end = end_of_plain_ascii(at + 1);
    if (*end != '"' && (end = end_of_string(end, !is_wanted)) == nullptr) return nullptr;
    value = {at + 1, end};
    return end + 1;
  }
  const char* const digits = at + (*at == '-' ? 1 : 0);
  const char* end = end_of_digits(digits);
  if (end == digits) return take_word(at, value);
  constexpr std::ptrdiff_t kMaxDigits = 300;
  if ((*digits == '0' && end - digits > 1) || end - digits > kMaxDigits) return nullptr;
  if (*end == '.' && is_digit(end[1])) end = end_of_digits(end + 2);
  value = {at, end};
  return end;
}

// Of the string, number or word that starts sound JSON.
std::size_t length_of_value(std::string_view rest) {
  if (!rest.starts_with('"')) return rest.find_first_of(",]} \t\r\n");
  std::size_t at = 1;
  while (rest[at] != '"') at += rest[at] == '\\' ? 2 : 1;
  return at + 1;
}

}  // namespace

void LinePattern::add_words(std::string_view fixed) {
  for (; !fixed.empty(); fixed.remove_prefix(words_.back().size)) {
    Word& word =
        words_.emplace_back(Word{0, 0, static_cast<std::uint32_t>(std::min<std::size_t>(fixed.size(), 8))});
    fixed.copy(reinterpret_cast<char*>(&word.bytes), word.size);
    word.mask = ~std::uint64_t{0} >> (64 - 8 * word.size);
  }
}

std::optional<LinePattern> LinePattern::of(std::string_view raw, JsonParser& parser, MemberPicker& picker,
                                           std::size_t fields) {
  if (raw.size() > 16 * kKiB) return std::nullopt;
  LinePattern pattern;
  // The line with each gap's place among the words in it, from which the picker shows where the fields are.
  std::string numbered;
  const std::size_t start = raw.find('{');
  std::size_t fixed = 0;
  for (std::size_t at = start; at < raw.size(); ++at) {
    if (std::string_view("{}[]:, \t\r\n").find(raw[at]) != std::string_view::npos) continue;
    const std::size_t end = at + length_of_value(raw.substr(at));
    if (!trimmed(raw.substr(end)).starts_with(':')) {
      pattern.add_words(raw.substr(fixed, at - fixed));
      pattern.words_.back().is_before_gap = true;
      numbered.append(raw.substr(fixed, at - fixed)).append(std::to_string(pattern.words_.size() - 1));
      fixed = end;
    }
    at = end - 1;
  }
  pattern.add_words(raw.substr(fixed));
  const std::size_t size = numbered.append(raw.substr(fixed)).size();
  numbered.append(kTextPadding, ' ');
  if (parser.parse(trimmed({numbered.data() + start, size - start}), picker) != JsonVerdict::sound)
    return std::nullopt;
  for (std::size_t field = 0; field < fields; ++field) {
    if (picker.has(field))
      pattern.words_.at(to_unsigned(picker.value(field).text).value_or(SIZE_MAX)).fields |= std::uint64_t{1}
                                                                                            << field;
  }
  return pattern;
}

std::size_t LinePattern::match(std::string_view text, std::span<std::string_view> values) const {
  for (std::string_view& value : values) value = {};
  const char* at = text.data();
  for (const Word& word : words_) {
    if ((load<std::uint64_t>(at) & word.mask) != word.bytes) return 0;
    at += word.size;
    if (!word.is_before_gap) continue;
    std::string_view value;
    at = take_value(at, word.fields != 0, value);
    if (at == nullptr) return 0;
    for (std::uint64_t left = word.fields; left != 0; left &= left - 1)
      values[std::countr_zero(left)] = value;
  }
  return static_cast<std::size_t>(at - text.data());
}

}  // namespace bloomtool
