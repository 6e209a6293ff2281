#pragma once

// The key rules that need Unicode's tables: case folding and normal forms.

#include <cstdint>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "rules/rules.h"

namespace bloomtool {

// Sets the rules to Unicode's full case folding, as the linked utf8proc has it.
void use_unicode_folding(KeyRules& rules);
// Sets them to Unicode's lower case, as Java's toLowerCase or Python's lower gives it.
void use_unicode_lower_case(KeyRules& rules, FinalSigma final_sigma);

inline constexpr std::string_view kCapitalSigma = "Σ";

// Applies a stored table: entries of one character, what it becomes, and a line feed, all in UTF-8.
// ASCII is not listed. Bytes that are not valid UTF-8 pass unchanged.
class CaseFolder {
 public:
  // An entry may grow to this many times its length.
  static constexpr std::size_t kMaxGrowth = 3;

  explicit CaseFolder(std::string_view table);
  // Returns the end of what it wrote.
  char* fold(std::string_view key, char* out, FinalSigma final_sigma) const;

 private:
  std::unordered_map<char32_t, std::string> replacements_;
};

// Sets the rules to that form, for the characters that the linked utf8proc knows.
void use_normal_form(KeyRules& rules, NormalForm form);

// A key may grow to this many times its length, with case folding too. U+FDFA grows 11 times.
inline constexpr std::size_t kMaxFormGrowth = 12;

// Brings a key into the rules' normal form, and returns the key itself or what it wrote to `buffer`. Invalid
// bytes and characters that were not assigned when the filter was built stay as they are. Throws for one that
// was, and that the library lacks.
std::string_view in_normal_form(std::string_view key, const KeyRules& rules, std::string& buffer);

}  // namespace bloomtool
