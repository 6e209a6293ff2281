#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "rules/rules.h"

namespace bloomtool {

// Sets the rules to that form, for the characters that the linked utf8proc knows.
void use_normal_form(KeyRules& rules, NormalForm form);

// Brings text into a filter's normal form. Threads may share one.
class FormNormaliser {
 public:
  // A key may grow to this many times its length, with case folding too. U+FDFA grows 11 times.
  static constexpr std::size_t kMaxGrowth = 12;

  explicit FormNormaliser(const KeyRules& rules)
      : form_(rules.normal_form), version_(rules.normal_version), assigned_edges_(rules.assigned_edges) {}

  // Returns the key itself, or what it wrote to `room`. Invalid bytes and characters that were not assigned
  // when the filter was built stay as they are. Throws for one that was, and that the library lacks.
  std::string_view apply(std::string_view key, std::string& room) const;

 private:
  bool was_assigned(char32_t code) const;

  NormalForm form_;
  std::string version_;
  std::vector<std::uint32_t> assigned_edges_;
};

}  // namespace bloomtool
