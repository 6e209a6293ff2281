#pragma once

#include <string>
#include <string_view>
#include <unordered_map>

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

}  // namespace bloomtool
