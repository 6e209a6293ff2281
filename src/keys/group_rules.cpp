#include "keys/group_rules.h"

#include "base/decimal.h"
#include "base/settings.h"
#include "base/utf8.h"

namespace bloomtool {
namespace {

constexpr std::size_t kLongestGroupName = 4096;

GroupReading group_named(std::string name) {
  if (name.size() <= kLongestGroupName) return {GroupReading::Kind::named, std::move(name)};
  return {GroupReading::Kind::bad, "",
          text("the group's name is longer than the limit of {} bytes", kLongestGroupName)};
}

}  // namespace

GroupReading read_group(std::string_view value, const ColumnRules& rules, bool decimal_comma) {
  using Kind = GroupReading::Kind;
  value = trimmed(value);
  if (rules.rounding == Rounding::none)
    return is_missing_text(value) ? GroupReading{Kind::missing} : group_named(std::string(value));
  if (is_missing_number(value)) return {Kind::missing};
  const std::optional<Decimal> number = Decimal::parse(value);
  if (!number)
    return {Kind::not_a_number, "",
            text("the {} {} is not a number", rules.ratings ? "rating" : "group", excerpt(value))};
  if (rules.ratings && !number->is_rating())
    return {Kind::bad, "", text("the rating {} is not between 1 and 10", excerpt(value))};
  if (!rules.ratings && !decimal_comma && has_ambiguous_comma(value)) {
    return {Kind::bad, "",
            Message("the comma in {} may mark decimals or thousands (for decimals, give {})", excerpt(value),
                    setting::kDecimalComma)};
  }
  return group_named(number->rounded(rules.rounding));
}

}  // namespace bloomtool
