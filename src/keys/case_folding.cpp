#include "keys/case_folding.h"

#include <utf8proc.h>

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/utf8.h"
#include "keys/final_sigma.h"

namespace bloomtool {
namespace {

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

}  // namespace bloomtool
