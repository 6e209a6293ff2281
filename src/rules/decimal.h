#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "rules/rules.h"

namespace bloomtool {

// A number kept as its decimal digits, so that 6.5 is exactly half way.
class Decimal {
 public:
  // Takes a sign, a decimal point or comma, and an exponent.
  static std::optional<Decimal> parse(std::string_view text);

  // The integer, as text. Half-up takes halves away from zero.
  std::string rounded(Rounding rounding) const;
  bool is_from_1_to_10() const;

 private:
  bool negative_ = false;
  std::string whole_;     // without leading zeros
  std::string fraction_;  // without trailing zeros
};

// Whether a comma in a number could separate thousands as well as decimals, as in 1,234.
bool has_ambiguous_comma(std::string_view number);

constexpr bool is_missing_text(std::string_view field) { return field.empty() || field == "\\N"; }
bool is_missing_number(std::string_view field);

}  // namespace bloomtool
