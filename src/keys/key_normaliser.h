#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "base/rules.h"
#include "keys/case_folding.h"

namespace bloomtool {

// The JSON formats cannot say whether their writer knew the final sigma, and our first release did not. So a
// lookup tries both spellings.
enum class Spelling : std::uint8_t { current, former };

// Turns a key as written into the bytes that are hashed. Threads may share one.
class KeyNormaliser {
 public:
  explicit KeyNormaliser(const KeyRules& rules);

  // Whether apply() returns a key of such text as it is, unless it has blanks at an end.
  bool leaves_alone(bool has_upper_case, bool has_non_ascii) const {
    if (type_ != KeyType::text) return false;
    return folding_ == CaseFolding::none ||
           !(has_upper_case || (folding_ == CaseFolding::unicode && has_non_ascii));
  }
  KeyType key_type() const { return type_; }
  bool trims() const { return trim_; }
  std::string_view trim(std::string_view key) const;
  // The room that apply() may need for a key.
  static std::size_t room_for(std::size_t key_bytes) { return CaseFolder::kMostGrowth * key_bytes + 8; }
  // Takes a trimmed key. A changed one is written at `scratch`, which moves past it. Returns nothing for a
  // key that should be an integer and is not.
  std::optional<std::string_view> apply(std::string_view key, char*& scratch,
                                        Spelling spelling = Spelling::current) const;
  // The same, throwing in that case.
  std::string_view apply_or_fail(std::string_view key, char*& scratch,
                                 Spelling spelling = Spelling::current) const;
  // Whether it was the key's case that apply() changed.
  bool has_folded(std::string_view before, std::string_view after) const {
    return folding_ != CaseFolding::none && type_ == KeyType::text && before != after;
  }
  // Both steps for one key.
  std::string normalised(std::string_view key, Spelling spelling = Spelling::current) const;
  bool has_two_spellings() const { return final_sigma_ != FinalSigma::never; }
  bool may_have_two_spellings(std::string_view key) const {
    return has_two_spellings() && key.find(kCapitalSigma) != std::string_view::npos;
  }

 private:
  bool trim_;
  CaseFolding folding_;
  FinalSigma final_sigma_;
  KeyType type_;
  CaseFolder folder_;
};

}  // namespace bloomtool
