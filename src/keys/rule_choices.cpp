#include "keys/rule_choices.h"

#include <utility>

#include "base/error.h"
#include "keys/case_folding.h"

namespace bloomtool {
namespace {

// Undecided rules have no key column, so its number holds these (docs/file-format.md).
constexpr std::uint32_t kWantsLines = 1;
constexpr std::uint32_t kWantsNoGroup = 2;
constexpr std::uint32_t kWantsRounding = 4;
constexpr std::uint32_t kWantsCaseKept = 8;

}  // namespace

void check_choices(const RuleChoices& choices, const ReadOptions& reading) {
  if (choices.lines && (!reading.key_column.empty() || !reading.group_column.empty())) {
    fail(Fault::request, {"{} takes whole lines, so it does not go with {} or {}", setting::kLines,
                          setting::kKey, setting::kGroup});
  }
  if (choices.no_group && !reading.group_column.empty())
    fail(Fault::request, {"{} and {} contradict each other", setting::kGroup, setting::kNoGroup});
}

void apply_choices(const RuleChoices& choices, RowRules& rules) {
  if (rules.origin == KeyOrigin::undecided) {
    rules.trim = choices.trim.value_or(rules.trim);
    rules.key_type = choices.key_type.value_or(rules.key_type);
    if (choices.ignore_case == true && rules.folding != CaseFolding::unicode) use_unicode_folding(rules);
    if (choices.ignore_case == false) {
      rules.folding = CaseFolding::none;
      rules.unicode_version.clear();
      rules.fold_table.clear();
      rules.final_sigma = FinalSigma::never;
    }
    return;
  }
  const auto require = [](bool agrees, std::string_view rule) {
    if (!agrees)
      fail(Fault::request, {"the filter stores its own {}, and this option contradicts it", rule},
           "drop the option or build again");
  };
  require(!choices.trim || *choices.trim == rules.trim, "rule for trimming keys");
  require(!choices.key_type || *choices.key_type == rules.key_type, "key type");
  require(!choices.ignore_case || *choices.ignore_case == (rules.folding != CaseFolding::none),
          "rule for case");
  require(!choices.rounding || *choices.rounding == rules.rounding, "rule for rounding");
  require(!choices.no_group || !rules.grouped, "groups");
}

void defer_choices(const RuleChoices& choices, RowRules& rules) {
  rules.key.number = (choices.lines ? kWantsLines : 0) | (choices.no_group ? kWantsNoGroup : 0) |
                     (choices.rounding ? kWantsRounding : 0) |
                     (choices.ignore_case == false ? kWantsCaseKept : 0);
  rules.rounding = choices.rounding.value_or(Rounding::none);
}

RowRules combine_deferred(const RowRules& earlier, RowRules later) {
  if ((later.key.number & kWantsRounding) == 0) later.rounding = earlier.rounding;
  later.key.number |= earlier.key.number;
  later.grouped |= earlier.grouped;
  return later;
}

void resume_choices(RowRules& rules, std::span<const InputSpec> records, const ReadOptions& given,
                    RuleChoices& choices) {
  const std::uint32_t wants = std::exchange(rules.key.number, 0);
  const Rounding rounding = std::exchange(rules.rounding, Rounding::none);
  if ((wants & kWantsCaseKept) != 0 && !choices.ignore_case) choices.ignore_case = false;
  choices.lines |= (wants & kWantsLines) != 0 && given.key_column.empty() && given.group_column.empty();
  if (choices.lines) return;
  choices.no_group |= (wants & kWantsNoGroup) != 0 && given.group_column.empty();
  if ((wants & kWantsRounding) != 0 && !choices.rounding && !choices.no_group) choices.rounding = rounding;
  for (const InputSpec& record : records) {
    if (!record.options.key_column.empty()) choices.deferred_key = record.options.key_column;
    if (!record.options.group_column.empty() && !choices.no_group)
      choices.deferred_group = record.options.group_column;
  }
}

}  // namespace bloomtool
