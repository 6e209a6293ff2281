#include "keys/group_rules.h"

#include <cassert>

#include "base/settings.h"
#include "base/utf8.h"
#include "rules/decimal.h"

namespace bloomtool {
namespace {

constexpr std::size_t kMaxGroupNameBytes = 4096;

GroupReading group_named(std::string_view name) {
  return {name.size() <= kMaxGroupNameBytes ? GroupReading::Kind::named : GroupReading::Kind::too_long, name};
}

}  // namespace

GroupReading read_group(std::string_view value, const ColumnRules& rules, bool decimal_comma,
                        std::string& room) {
  using Kind = GroupReading::Kind;
  value = trimmed(value);
  if (rules.rounding == Rounding::none)
    return is_missing_text(value) ? GroupReading{Kind::missing} : group_named(value);
  if (is_missing_number(value)) return {Kind::missing};
  const std::optional<Decimal> number = Decimal::parse(value);
  if (!number) return {Kind::not_a_number, value};
  if (rules.ratings && !number->is_rating()) return {Kind::not_a_rating, value};
  if (!rules.ratings && !decimal_comma && has_ambiguous_comma(value)) return {Kind::ambiguous, value};
  room = number->rounded(rules.rounding);
  return group_named(room);
}

Message objection_to(const GroupReading& reading, const ColumnRules& rules) {
  using Kind = GroupReading::Kind;
  const std::string value = excerpt(reading.text);
  if (reading.kind == Kind::not_a_number)
    return {"the {} {} is not a number", rules.ratings ? "rating" : "group", value};
  if (reading.kind == Kind::not_a_rating) return {"the rating {} is not between 1 and 10", value};
  if (reading.kind == Kind::ambiguous)
    return {"the comma in {} may mark decimals or thousands (for decimals, give {})", value,
            setting::kDecimalComma};
  assert(reading.kind == Kind::too_long);
  return {"the group's name is longer than the limit of {} bytes", kMaxGroupNameBytes};
}

}  // namespace bloomtool
