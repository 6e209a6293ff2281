// The key rules that need Unicode's tables: case folding and normal forms.

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdlib>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <utility>

#include "base/error.h"
#include "base/text.h"
#include "keys/key_normaliser.h"

namespace bloomtool {
namespace {

// Takes the character that is nearest to a sigma off the text beside it. Bytes that are not UTF-8 give none.
std::optional<char32_t> take_neighbour(std::string_view& text, bool is_before) {
  if (text.empty()) return std::nullopt;
  std::size_t start = is_before ? text.size() - 1 : 0;
  while (start > 0 && text.size() - start < 4 && (text[start] & 0xc0) == 0x80) --start;
  const Utf8Character character = first_character(text.substr(start));
  if (character.length == 0) return std::nullopt;
  text = is_before ? text.substr(0, start) : text.substr(character.length);
  return character.code;
}

bool is_among(char32_t code, std::initializer_list<utf8proc_category_t> categories) {
  return std::ranges::count(categories, utf8proc_category(static_cast<utf8proc_int32_t>(code))) > 0;
}

bool is_cased(char32_t code) {
  const auto point = static_cast<utf8proc_int32_t>(code);
  return is_among(code, {UTF8PROC_CATEGORY_LU, UTF8PROC_CATEGORY_LL, UTF8PROC_CATEGORY_LT}) ||
         utf8proc_tolower(point) != point || utf8proc_toupper(point) != point;
}

bool is_mark(char32_t code) {
  return is_among(code, {UTF8PROC_CATEGORY_MN, UTF8PROC_CATEGORY_ME, UTF8PROC_CATEGORY_CF});
}

bool meets_cased_as_python(std::string_view text, bool is_before) {
  constexpr std::u32string_view kInnerPunctuation =
      U"'.:\u00b7\u0387\u055f\u05f4\u2018\u2019\u2024\u2027\ufe13\ufe52\ufe55\uff07\uff0e\uff1a";
  while (const std::optional<char32_t> code = take_neighbour(text, is_before)) {
    const bool is_ignorable = is_mark(*code) ||
                              is_among(*code, {UTF8PROC_CATEGORY_LM, UTF8PROC_CATEGORY_SK}) ||
                              kInnerPunctuation.find(*code) != std::u32string_view::npos;
    if (!is_ignorable) return is_cased(*code) || code == U'ª' || code == U'º';
  }
  return false;
}

// In Java a word is letters and digits, and one mark of punctuation may stand between two of a kind.
bool meets_cased_as_java(std::string_view text, bool is_before) {
  bool is_in_number = false;
  bool is_after_punctuation = false;
  while (const std::optional<char32_t> code = take_neighbour(text, is_before)) {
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

// Whether the capital sigma at that byte ends a word: a cased letter comes before it, and none after. Python
// looks past what Unicode calls case-ignorable; Java looks through the word, with its digits and inner
// punctuation.
bool is_final_sigma(std::string_view key, std::size_t at, FinalSigma rule) {
  const auto meets_cased = rule == FinalSigma::java ? meets_cased_as_java : meets_cased_as_python;
  return meets_cased(key.substr(0, at), true) && !meets_cased(key.substr(at + 2), false);
}

// Only the first two planes hold letters that have a case.
constexpr utf8proc_int32_t kLastCased = 0x1ffff;

using Codes = std::array<utf8proc_int32_t, 4>;

template <typename Map>
void use_mapping(KeyRules& rules, Map map) {
  rules.folding = CaseFolding::unicode;
  rules.unicode_version = utf8proc_unicode_version();
  rules.fold_table.clear();
  rules.final_sigma = FinalSigma::never;
  for (utf8proc_int32_t code = 0x80; code <= kLastCased; ++code) {
    Codes mapped{};
    map(code, mapped);
    if (mapped[0] == 0 || (mapped[0] == code && mapped[1] == 0)) continue;
    append_utf8(rules.fold_table, static_cast<char32_t>(code));
    for (const utf8proc_int32_t part : mapped) {
      if (part != 0) append_utf8(rules.fold_table, static_cast<char32_t>(part));
    }
    rules.fold_table += '\n';
  }
}

constexpr char32_t kCodePoints = 0x110000;

bool is_assigned_now(char32_t code) { return !is_among(code, {UTF8PROC_CATEGORY_CN}); }

int combining_class(char32_t code) {
  return utf8proc_get_property(static_cast<utf8proc_int32_t>(code))->combining_class;
}

// REQUIRES: the text is valid UTF-8.
void append_in_form(std::string& out, std::string_view valid, NormalForm form) {
  const auto options = static_cast<utf8proc_option_t>(UTF8PROC_STABLE | UTF8PROC_COMPOSE |
                                                      (form == NormalForm::nfkc ? UTF8PROC_COMPAT : 0));
  std::vector<utf8proc_int32_t> codes;
  for (; !valid.empty(); valid.remove_prefix(first_character(valid).length)) {
    std::array<utf8proc_int32_t, 32> parts{};
    const auto code = static_cast<utf8proc_int32_t>(first_character(valid).code);
    const utf8proc_ssize_t count =
        utf8proc_decompose_char(code, parts.data(), parts.size(), options, nullptr);
    codes.insert(codes.end(), parts.begin(), parts.begin() + count);
  }
  // The library would sort the marks in quadratic time, which one long key could make hours.
  for (auto run = codes.begin(); run != codes.end();) {
    const auto end = std::find_if(run, codes.end(), [](char32_t code) { return combining_class(code) == 0; });
    std::stable_sort(run, end,
                     [](char32_t a, char32_t b) { return combining_class(a) < combining_class(b); });
    run = end == codes.end() ? end : end + 1;
  }
  codes.resize(utf8proc_normalize_utf32(codes.data(), static_cast<utf8proc_ssize_t>(codes.size()), options));
  for (const utf8proc_int32_t code : codes) append_utf8(out, static_cast<char32_t>(code));
}

// Whether it is a later part of some character's decomposition, and so may join the one before it.
bool may_compose(char32_t code) {
  const bool is_jamo = code >= 0x1160 && code <= 0x11ff;
  if (is_jamo || (code > 0xffff && code < 0x20000 && is_among(code, {UTF8PROC_CATEGORY_LO}))) return true;
  if (!is_among(code, {UTF8PROC_CATEGORY_MN, UTF8PROC_CATEGORY_MC})) return false;
  static const std::set<utf8proc_int32_t> later_parts = [] {
    std::set<utf8proc_int32_t> found;
    for (utf8proc_int32_t each = 0xc0; each < 0x20000; ++each) {
      std::array<utf8proc_int32_t, 8> parts{};
      const auto count =
          utf8proc_decompose_char(each, parts.data(), parts.size(), UTF8PROC_DECOMPOSE, nullptr);
      found.insert(parts.begin() + 1, parts.begin() + std::max<utf8proc_ssize_t>(count, 1));
    }
    return found;
  }();
  return later_parts.contains(static_cast<utf8proc_int32_t>(code));
}

// What the quick check of UAX #15 needs to know of a character. Each is worked out when it is first met.
enum QuickFact : std::uint8_t { kIsKnown = 1, kIsSafeInNfc = 2, kIsSafeInNfkc = 4, kIsCombining = 8 };

unsigned quick_facts(char32_t code) {
  static std::array<std::atomic<std::uint8_t>, kCodePoints> known;
  if (const unsigned facts = known[code].load(std::memory_order_relaxed)) return facts;
  std::string alone;
  append_utf8(alone, code);
  const auto is_safe = [&](NormalForm form) {
    std::string normal;
    append_in_form(normal, alone, form);
    return is_assigned_now(code) && normal == alone && !may_compose(code);
  };
  const unsigned facts = kIsKnown | (is_safe(NormalForm::nfc) ? kIsSafeInNfc : 0) |
                         (is_safe(NormalForm::nfkc) ? kIsSafeInNfkc : 0) |
                         (combining_class(code) != 0 ? kIsCombining : 0);
  known[code].store(static_cast<std::uint8_t>(facts), std::memory_order_relaxed);
  return facts;
}

// The quick check: false means only that the key may not be in the form.
bool is_surely_in_form(std::string_view key, NormalForm form) {
  // Nothing below U+0300, or for NFKC below U+0080, changes.
  const std::uint8_t first_doubtful_byte = form == NormalForm::nfc ? 0xcc : 0xc2;
  const unsigned safe = form == NormalForm::nfc ? kIsSafeInNfc : kIsSafeInNfkc;
  for (int last_class = 0; !key.empty();) {
    const Utf8Character character =
        static_cast<std::uint8_t>(key[0]) < first_doubtful_byte ? Utf8Character{} : first_character(key);
    const unsigned facts = character.length == 0 ? safe : quick_facts(character.code);
    const int own_class = (facts & kIsCombining) != 0 ? combining_class(character.code) : 0;
    if ((facts & safe) == 0 || (own_class != 0 && own_class < last_class)) return false;
    last_class = own_class;
    key.remove_prefix(std::max<std::size_t>(character.length, 1));
  }
  return true;
}

// The standard form is the NFC of Unicode 15.0 under any utf8proc, so that a filter need not list characters
// and every build makes the same one. These are the edges of ranges that 15.0 left unassigned, and in which
// later versions, up to 17.0, have put marks or characters that compose. A test fails once there are more.
constexpr std::array<std::uint32_t, 18> kNewerThanStandard{
    0x897,   0x898,   0x1acf,  0x1aec,  0x105c9, 0x105e5, 0x10d69, 0x10d6e, 0x10efa,
    0x10efc, 0x11382, 0x113d1, 0x1611e, 0x16130, 0x16d63, 0x16d6b, 0x1e5ee, 0x1e6f6};

bool is_within(std::span<const std::uint32_t> edges, char32_t code) {
  return (std::ranges::upper_bound(edges, code) - edges.begin()) % 2 == 1;
}

// Whether the character was assigned when the filter was built. Throws if it was, and utf8proc lacks it.
bool was_assigned(char32_t code, const KeyRules& rules, std::string_view key) {
  if (code < 0x80) return true;
  if (rules.normal_form == NormalForm::standard) return !is_within(kNewerThanStandard, code);
  if (!is_within(rules.assigned_edges, code)) return false;
  if (is_assigned_now(code)) return true;
  fail(Fault::unsupported,
       {"the key {} has a character of Unicode {}, by which the filter was normalised, and this bloomtool "
        "knows only {}",
        excerpt(key), printable(rules.normal_version), utf8proc_unicode_version()},
       "use one that has a newer utf8proc");
}

}  // namespace

void use_unicode_folding(KeyRules& rules) {
  use_mapping(rules, [](utf8proc_int32_t code, Codes& mapped) {
    utf8proc_decompose_char(code, mapped.data(), static_cast<utf8proc_ssize_t>(mapped.size()),
                            UTF8PROC_CASEFOLD, nullptr);
  });
}

void use_unicode_lower_case(KeyRules& rules, FinalSigma final_sigma) {
  use_mapping(rules, [](utf8proc_int32_t code, Codes& mapped) {
    // The dotted capital I is the one letter whose lower case is two characters.
    mapped = code == 0x130 ? Codes{'i', 0x307} : Codes{utf8proc_tolower(code)};
  });
  rules.final_sigma = final_sigma;
}

CaseFolder::CaseFolder(std::string_view table) {
  for (const std::string& entry : split(table, '\n')) {
    if (entry.empty()) continue;
    const Utf8Character from = first_character(entry);
    if (from.length < 2 || entry.size() - from.length > kMaxGrowth * from.length) {
      fail(Fault::bad_filter, "the filter's case-folding table is damaged");
    }
    replacements_[from.code] = entry.substr(from.length);
  }
}

char* CaseFolder::fold(std::string_view whole, char* out, FinalSigma final_sigma) const {
  for (std::string_view key = whole; !key.empty();) {
    const Utf8Character character = (key[0] & 0x80) == 0 ? Utf8Character{} : first_character(key);
    if (character.length == 0) {
      *out++ = ascii_lower(key[0]);
      key.remove_prefix(1);
      continue;
    }
    const auto found = replacements_.find(character.code);
    std::string_view folded = found == replacements_.end() ? key.substr(0, character.length) : found->second;
    if (final_sigma != FinalSigma::never && key.starts_with(kCapitalSigma) &&
        is_final_sigma(whole, whole.size() - key.size(), final_sigma))
      folded = "ς";
    out = std::copy(folded.begin(), folded.end(), out);
    key.remove_prefix(character.length);
  }
  return out;
}

std::string loose_form(const std::string& name) {
  const std::unique_ptr<utf8proc_uint8_t, decltype(&std::free)> folded(
      utf8proc_NFKC_Casefold(reinterpret_cast<const utf8proc_uint8_t*>(name.c_str())), &std::free);
  return folded && name.find('\0') == std::string::npos ? reinterpret_cast<const char*>(folded.get()) : name;
}

void use_normal_form(KeyRules& rules, NormalForm form) {
  rules.normal_form = form;
  rules.normal_version = lists_characters(form) ? utf8proc_unicode_version() : "";
  rules.assigned_edges.clear();
  for (char32_t code = 0; code < kCodePoints && lists_characters(form); ++code) {
    if (is_assigned_now(code) != (rules.assigned_edges.size() % 2 == 1)) rules.assigned_edges.push_back(code);
  }
}

std::string_view in_normal_form(std::string_view key, const KeyRules& rules, std::string& buffer) {
  const NormalForm form = rules.normal_form == NormalForm::standard ? NormalForm::nfc : rules.normal_form;
  if (form == NormalForm::none || is_surely_in_form(key, form)) return key;
  buffer.clear();
  // Each run of assigned characters is normalised by itself.
  std::size_t run = 0;
  for (std::size_t at = 0, length = 0; at < key.size(); at += length) {
    const Utf8Character character = first_character(key.substr(at));
    length = std::max<std::size_t>(character.length, 1);
    if (character.length > 0 && was_assigned(character.code, rules, key)) continue;
    append_in_form(buffer, key.substr(run, at - run), form);
    buffer += key.substr(at, length);
    run = at + length;
  }
  append_in_form(buffer, key.substr(run), form);
  return buffer;
}

}  // namespace bloomtool
