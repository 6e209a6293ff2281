#include "rules/decimal.h"

#include <algorithm>

#include "base/text.h"

namespace bloomtool {
namespace {

std::string_view take_digits(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits;
}

bool take_one_of(std::string_view& text, std::string_view choices) {
  const bool found = !text.empty() && choices.find(text.front()) != std::string_view::npos;
  if (found) text.remove_prefix(1);
  return found;
}

void increment(std::string& digits) {
  auto digit = digits.rbegin();
  for (; digit != digits.rend() && *digit == '9'; ++digit) *digit = '0';
  digit == digits.rend() ? void(digits.insert(0, 1, '1')) : void(++*digit);
}

}  // namespace

std::optional<Decimal> Decimal::parse(std::string_view text) {
  constexpr std::int64_t kMaxExponent = 400;
  Decimal number;
  number.negative_ = text.starts_with('-');
  take_one_of(text, "+-");
  std::string digits(take_digits(text));
  auto point = static_cast<std::int64_t>(digits.size());
  if (take_one_of(text, ".,")) digits += take_digits(text);
  if (digits.empty()) return std::nullopt;
  if (take_one_of(text, "eE")) {
    const std::optional<std::int64_t> exponent = to_signed(text);
    if (!exponent || *exponent < -kMaxExponent || *exponent > kMaxExponent) return std::nullopt;
    point += *exponent;
  } else if (!text.empty()) {
    return std::nullopt;
  }
  if (point < 0) digits.insert(0, static_cast<std::size_t>(-point), '0');
  const auto whole_digits = static_cast<std::size_t>(std::max<std::int64_t>(point, 0));
  digits.resize(std::max(digits.size(), whole_digits), '0');
  const std::size_t first = std::min(digits.find_first_not_of('0'), whole_digits);
  number.whole_ = digits.substr(first, whole_digits - first);
  number.fraction_ = digits.substr(whole_digits);
  number.fraction_.erase(number.fraction_.find_last_not_of('0') + 1);
  return number;
}

std::string Decimal::rounded(Rounding rounding) const {
  const bool is_odd = !whole_.empty() && (whole_.back() & 1) != 0;
  const bool is_directed_away = rounding == (negative_ ? Rounding::floor : Rounding::ceil);
  const bool is_to_nearest = rounding == Rounding::half_up || rounding == Rounding::half_even;
  const bool takes_half_away = rounding == Rounding::half_up || is_odd;
  const bool away_from_zero = is_to_nearest ? fraction_ > "5" || (fraction_ == "5" && takes_half_away)
                                            : is_directed_away && !fraction_.empty();
  std::string digits = whole_;
  if (away_from_zero) increment(digits);
  if (digits.empty()) return "0";
  return negative_ ? "-" + digits : digits;
}

bool Decimal::is_from_1_to_10() const {
  return !negative_ && (whole_.size() == 1 || (whole_ == "10" && fraction_.empty()));
}

bool has_ambiguous_comma(std::string_view number) {
  take_one_of(number, "+-");
  const std::string_view whole = take_digits(number);
  return !whole.empty() && whole.size() <= 3 && whole[0] != '0' && take_one_of(number, ",") &&
         take_digits(number).size() == 3 && number.empty();
}

bool is_missing_number(std::string_view field) {
  if (is_missing_text(field)) return true;
  if (field.size() > 4) return false;
  const std::string lower = ascii_lower(field);
  return lower == "na" || lower == "nan" || lower == "null" || lower == "n/a" || lower == "#n/a";
}

}  // namespace bloomtool
