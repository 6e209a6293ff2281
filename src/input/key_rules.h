#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "base/rules.h"
#include "input/case_folding.h"

namespace bloomtool {

// Turns a key as written into the bytes that are hashed. Threads may share one.
class KeyRules {
 public:
  explicit KeyRules(const RowRules& rules);

  // Whether apply() returns a key of such text as it is, unless it has blanks at an end.
  bool leaves_alone(bool has_upper_case, bool has_non_ascii) const {
    if (type_ != KeyType::text) return false;
    return folding_ == CaseFolding::none ||
           !(has_upper_case || (folding_ == CaseFolding::unicode && has_non_ascii));
  }
  std::string_view trim(std::string_view key) const;
  // The room that apply() may need for a key.
  static std::size_t room_for(std::size_t key_bytes) { return CaseFolder::kMostGrowth * key_bytes + 8; }
  // Takes a trimmed key. A changed one is written at `scratch`, which moves past it. Returns nothing for a
  // key that should be an integer and is not.
  std::optional<std::string_view> apply(std::string_view key, char*& scratch) const;
  // Both steps for one key, throwing in that case.
  std::string normalised(std::string_view key) const;

 private:
  bool trim_;
  CaseFolding folding_;
  KeyType type_;
  CaseFolder folder_;
};

}  // namespace bloomtool
