#include "keys/key_normaliser.h"

#include <algorithm>
#include <iterator>
#include <memory>
#include <vector>

#include "base/bits.h"
#include "base/text.h"
#include "keys/hosts.h"
#include "rules/decimal.h"

namespace bloomtool {
namespace {

// Writes a tab as \t and a backslash as \\, and returns the end.
template <typename Out>
Out copy_escaped(std::string_view part, Out out) {
  for (const char c : part) {
    if (c == '\t' || c == '\\') *out++ = '\\';
    *out++ = c == '\t' ? 't' : c;
  }
  return out;
}

// These two take the first part off the front of a key.
std::string_view take_plain_part(std::string_view& key) {
  const std::string_view part = key.substr(0, key.find('\t'));
  key.remove_prefix(std::min(part.size() + 1, key.size()));
  return part;
}

std::string take_escaped_part(std::string_view& key) {
  std::string part;
  std::size_t at = 0;
  for (; at < key.size() && key[at] != '\t'; ++at) {
    const bool is_escape = key[at] == '\\' && at + 1 < key.size() && key[at + 1] != '\t';
    at += static_cast<std::size_t>(is_escape);
    part += is_escape && key[at] == 't' ? '\t' : key[at];
  }
  key.remove_prefix(std::min(at + 1, key.size()));
  return part;
}

std::size_t count_parts(std::string_view key) {
  return static_cast<std::size_t>(std::count(key.begin(), key.end(), '\t')) +
         (key.starts_with(kEscapedParts) ? 0 : 1);
}

// The bytes of the first character if it has Unicode's property White_Space, and otherwise 0.
std::size_t blank_length(std::string_view text) {
  constexpr std::u32string_view kOthers = U" \u0085\u00a0\u1680\u2028\u2029\u202f\u205f\u3000";
  const auto [code, length] = text.empty() ? Utf8Character{} : first_character(text);
  const bool is_in_run = (code >= '\t' && code <= '\r') || (code >= 0x2000 && code <= 0x200a);
  return is_in_run || std::ranges::count(kOthers, code) > 0 ? length : 0;
}

std::string_view without_blanks(std::string_view key) {
  while (const std::size_t length = blank_length(key)) key.remove_prefix(length);
  while (!key.empty()) {
    std::size_t last = key.size() - 1;
    while (last > 0 && (key[last] & 0xc0) == 0x80) --last;
    if (last + blank_length(key.substr(last)) != key.size()) break;
    key = key.substr(0, last);
  }
  return key;
}

// The bytes of the integer that it starts with, or 0.
std::size_t integer_length(std::string_view text) {
  const std::size_t sign = text.starts_with('-') ? 1 : 0;
  const std::size_t end = std::find_if_not(text.begin() + sign, text.end(), is_digit) - text.begin();
  return end > sign ? end : 0;
}

// The key without Unicode's blanks at its ends, a spreadsheet's ="..." around it, or a fraction of zeros.
std::string_view standard_core(std::string_view key, bool trims) {
  if (trims) key = without_blanks(key);
  if (key.starts_with("=\"") && key.find('"', 2) == key.size() - 1)
    return standard_core(key.substr(2, key.size() - 3), trims);
  const std::size_t point = key.ends_with('0') ? integer_length(key) : 0;
  return point > 0 && key.find_last_not_of('0') == point && key[point] == '.' ? key.substr(0, point) : key;
}

// Whether it is a number such as 1.23457E+11, which is what a spreadsheet leaves of a long id.
bool has_lost_digits(std::string_view key) {
  if (key.starts_with('-')) key.remove_prefix(1);
  if (key.size() < 5 || key[key.size() - 3] != '+' || ascii_lower(key[key.size() - 4]) != 'e') return false;
  const std::string_view fraction = key.substr(1, key.size() - 5);
  return is_digit(key[0]) && std::ranges::all_of(key.substr(key.size() - 2), is_digit) &&
         (fraction.empty() ||
          ((fraction[0] == '.' || fraction[0] == ',') && std::ranges::all_of(fraction.substr(1), is_digit)));
}

std::optional<std::int64_t> integer_in(std::string_view key) {
  const std::optional<std::int64_t> number = to_signed(key);
  return number ? number : to_signed(standard_core(key, true));
}

}  // namespace

Message advice_for_bytes() {
  return {"read Windows or Latin-1 text with {}, or build with {} to take keys as they are",
          setting::kEncoding("windows-1252"), setting::kKeyType("bytes")};
}

std::string written_key(std::span<const std::string> parts) {
  std::string key(kEscapedParts);
  for (const std::string& part : parts) *copy_escaped(part, std::back_inserter(key)) = '\t';
  key.pop_back();
  return key;
}

std::optional<std::string_view> KeyNormaliser::apply(std::string_view key, char*& scratch) const {
  if (key_type() != KeyType::int64) {
    if (objection_to(key)) return std::nullopt;
    if (key_type() == KeyType::host) return key;
    return parts() > 1 ? apply_to_written_parts(key, scratch) : apply_to_text(key, scratch);
  }
  const std::optional<std::int64_t> number = integer_in(key);
  if (!number) return std::nullopt;
  store(scratch, *number);
  return std::string_view(std::exchange(scratch, scratch + sizeof *number), sizeof *number);
}

std::string_view KeyNormaliser::fold(std::string_view key, char*& scratch) const {
  if (rules_.folding == CaseFolding::none) return key;
  char* const start = scratch;
  scratch = rules_.folding == CaseFolding::unicode
                ? folder_.fold(key, scratch, rules_.final_sigma)
                : std::transform(key.begin(), key.end(), scratch, [](char c) { return ascii_lower(c); });
  return {start, scratch};
}

// The form comes before folding, so that equivalent keys fold alike; and after it, since folding can undo it.
std::string_view KeyNormaliser::apply_to_text(std::string_view key, char*& scratch) const {
  if (!has_form() || is_ascii(key)) return fold(key, scratch);
  std::string before;
  std::unique_ptr<char[]> folded;
  std::string after;
  std::string_view result = in_normal_form(key, rules_, before);
  if (rules_.folding != CaseFolding::none) {
    // Most of this buffer stays untouched, and so costs nothing.
    folded = std::make_unique_for_overwrite<char[]>(CaseFolder::kMaxGrowth * result.size());
    char* end = folded.get();
    result = in_normal_form(fold(result, end), rules_, after);
  }
  if (result.data() == key.data()) return key;
  // NFKC makes blanks of other spaces.
  if (!trim_part(result).empty()) result = trim_part(result);
  if (result.size() > max_growth() * key.size())
    fail(Fault::bad_filter, "the filter's case-folding table is damaged");
  char* const start = std::exchange(scratch, scratch + result.size());
  return {start, result.copy(start, result.size())};
}

std::string_view KeyNormaliser::apply_to_parts(std::span<const std::string_view> parts,
                                               char*& scratch) const {
  char* const start = scratch;
  for (const std::string_view& part : parts) {
    if (&part != parts.data()) *scratch++ = '\t';
    // A null is one part, whether a table writes it as \N or as nothing.
    if (is_standard() && is_missing_text(part)) continue;
    char* end = scratch;
    const std::string_view plain = apply_to_text(part, end);
    if (end == scratch) {
      scratch = copy_escaped(plain, scratch);
    } else if (std::any_of(plain.begin(), plain.end(), [](char c) { return c == '\t' || c == '\\'; })) {
      scratch = copy_escaped(std::string(plain), scratch);
    } else {
      scratch = end;
    }
  }
  return {start, scratch};
}

std::string_view KeyNormaliser::apply_to_written_parts(std::string_view key, char*& scratch) const {
  std::array<std::string_view, kMaxKeyParts> parts;
  std::vector<std::string> unescaped(key.starts_with(kEscapedParts) ? rules_.parts : 0);
  if (!unescaped.empty()) key.remove_prefix(kEscapedParts.size());
  for (std::size_t i = 0; i < rules_.parts; ++i) {
    if (unescaped.empty()) {
      parts[i] = take_plain_part(key);
    } else {
      parts[i] = unescaped[i] = take_escaped_part(key);
    }
    parts[i] = trim_part(parts[i]);
  }
  return apply_to_parts(std::span(parts).first(rules_.parts), scratch);
}

std::string_view KeyNormaliser::trim_part(std::string_view part) const {
  if (part.size() > 2 && has_plain_ends(part) && ((part.front() | part.back()) & 0x80) == 0) return part;
  return is_standard() ? standard_core(part, rules_.trim) : rules_.trim ? trimmed(part) : part;
}

bool KeyNormaliser::keeps_ends(std::string_view key) const {
  return trim_part(key).size() == key.size() && !(is_standard() && has_lost_digits(key));
}

std::optional<Objection> KeyNormaliser::objection_to_part(std::string_view part) const {
  const auto object = [&](std::string_view fault, Message advice) {
    return Objection{text("the key {} {}", excerpt(part), fault), std::move(advice)};
  };
  if (key_type() == KeyType::int64 && !integer_in(part)) return object("is not a 64-bit integer", {});
  if (rules_.has_host_entries() && !is_host_entry(part))
    return object("is no name, address, block, range or URL", {});
  if (!is_standard()) return std::nullopt;
  if (!is_plain_ascii(part)) {
    if (!is_valid_utf8(part)) return object("is not valid UTF-8", advice_for_bytes());
    if (part.find('\0') != std::string_view::npos) return object("has a zero byte", advice_for_bytes());
  }
  if (!has_lost_digits(part)) return std::nullopt;
  return object(
      "is a number that has lost its digits, as a spreadsheet saves a long one",
      {"export its column again as text, or if keys do look so, build with {}", setting::kNormalize("none")});
}

std::optional<Objection> KeyNormaliser::objection_to(std::string_view key) const {
  if (parts() == 1) return objection_to_part(key);
  const std::size_t count = count_parts(key);
  if (key.starts_with(kEscapedParts)) key.remove_prefix(kEscapedParts.size());
  if (count != parts()) {
    return Objection{text("the key {} has {}, and the filter's keys have {}, with tabs between them",
                          excerpt(key), counted(count, "part"), parts())};
  }
  while (is_standard() && !key.empty()) {
    if (std::optional<Objection> objection = objection_to_part(trim_part(take_plain_part(key))))
      return objection;
  }
  return std::nullopt;
}

std::string_view KeyNormaliser::apply_or_fail(std::string_view key, char*& scratch) const {
  if (const std::optional<std::string_view> result = apply(key, scratch)) return *result;
  const auto [cause, advice] = objection_to(key).value_or(Objection{});
  fail(Fault::input,
       key_type() == KeyType::int64 ? Message("{}, as {} needs", cause, setting::kKeyType("int64")) : cause,
       advice);
}

std::string KeyNormaliser::normalised(std::string_view key) const {
  std::string buffer(scratch_bytes_for(key.size()), '\0');
  char* scratch = buffer.data();
  return std::string(apply_or_fail(trim(key), scratch));
}

std::optional<std::string> KeyNormaliser::other_spelling(std::string_view written,
                                                         bool tries_unquoted) const {
  // The JSON formats cannot say whether their writer knew the final sigma, and our first release did not.
  if (has_two_spellings() && written.find(kCapitalSigma) != std::string_view::npos) {
    std::string plain(written);
    for (std::size_t at = 0; (at = plain.find(kCapitalSigma, at)) != std::string::npos;)
      plain.replace(at, kCapitalSigma.size(), "σ");
    return normalised(plain);
  }
  written = trimmed(written);
  if (!tries_unquoted || parts() > 1 || !written.starts_with('"') ||
      written.find('"', 1) != written.size() - 1)
    return std::nullopt;
  // Quotes around "a,b" are a program's. Others may be a title's own.
  const std::string_view bare = written.substr(1, written.size() - 2);
  if (bare.find(',') != bare.find(", ") || !accepts(bare)) return std::nullopt;
  return normalised(bare);
}

}  // namespace bloomtool
