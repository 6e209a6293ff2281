#include "keys/data_request.h"

#include <utility>

#include "base/error.h"
#include "keys/key_normaliser.h"

namespace bloomtool {
namespace {

// Undecided rules have no key column, so its number holds these (docs/file-format.md).
constexpr std::uint32_t kWantsLines = 1;
constexpr std::uint32_t kWantsNoGroup = 2;
constexpr std::uint32_t kWantsRounding = 4;
constexpr std::uint32_t kWantsCaseKept = 8;

}  // namespace

void check_choices(const RuleChoices& choices, const TableSpec& reading) {
  if (choices.lines && (!reading.key_column.empty() || !reading.group_column.empty())) {
    fail(Fault::request, {"{} takes whole lines, so it does not go with {} or {}", setting::kLines,
                          setting::kKey, setting::kGroup});
  }
  if (choices.no_group && !reading.group_column.empty())
    fail(Fault::request, {"{} and {} contradict each other", setting::kGroup, setting::kNoGroup});
  refuse_together_if(choices.lines && !reading.format.empty(), setting::kLines,
                     setting::kInputFormat(reading.format), "it takes whole lines");
  const auto refuse_beside_files = [&](bool is_given, Setting other) {
    refuse_together_if(choices.group_by_file && is_given, other, setting::kGroupByFile,
                       "each input is a group");
  };
  refuse_beside_files(!reading.group_column.empty(), setting::kGroup);
  refuse_beside_files(choices.no_group, setting::kNoGroup);
  refuse_beside_files(choices.rounding.value_or(Rounding::none) != Rounding::none, setting::kRound);
}

void check_key_rules(const KeyRules& rules) {
  if (rules.parts < 1 || rules.parts > kMaxKeyParts)
    fail(Fault::limit, {"a key has {} parts, and 1 to {} are possible", rules.parts, kMaxKeyParts});
  refuse_together_if(rules.parts > 1 && rules.key_type == KeyType::int64, setting::kKeyType("int64"),
                     "a key of several parts", "such a key is text");
  const auto refuse_beside_bytes = [&](bool applies, const Message& rule) {
    refuse_together_if(applies && rules.key_type == KeyType::bytes, rule, setting::kKeyType("bytes"),
                       "such keys are taken as they are");
  };
  refuse_beside_bytes(rules.trim, setting::kTrim);
  refuse_beside_bytes(rules.folding != CaseFolding::none, setting::kIgnoreCase);
  refuse_beside_bytes(rules.normal_form != NormalForm::none, setting::kNormalize);
  const bool is_host = rules.key_type == KeyType::host;
  const auto refuse_beside_hosts = [&](bool applies, const Message& rule) {
    refuse_together_if(applies && is_host, rule, setting::kKeyType("host"), "a host has one spelling");
  };
  refuse_beside_hosts(rules.parts > 1, "a key of several parts");
  refuse_beside_hosts(!rules.trim, setting::kNoTrim);
  refuse_beside_hosts(rules.folding == CaseFolding::none, setting::kMatchCase);
  refuse_beside_hosts(rules.normal_form != NormalForm::none, setting::kNormalize);
  refuse_together_if(rules.subdomains && !is_host, setting::kSubdomains, {"that {}", setting::kKeyType},
                     "it makes a filter of hosts");
}

void apply_choices(const RuleChoices& choices, RowRules& rules) {
  if (rules.origin == KeyOrigin::undecided) {
    rules.subdomains |= choices.subdomains;
    rules.key_type = choices.key_type.value_or(rules.subdomains ? KeyType::host : rules.key_type);
    const bool is_binary = rules.key_type == KeyType::bytes;
    const bool is_host = rules.key_type == KeyType::host;
    rules.trim = choices.trim.value_or(is_host || (rules.trim && !is_binary));
    if (rules.key_type != KeyType::text) use_normal_form(rules, NormalForm::none);
    if (is_host) rules.folding = CaseFolding::ascii;
    if (!is_host && choices.ignore_case == true && rules.folding != CaseFolding::unicode)
      use_unicode_folding(rules);
    if (!choices.ignore_case.value_or(!is_binary)) {
      rules.folding = CaseFolding::none;
      rules.unicode_version.clear();
      rules.fold_table.clear();
      rules.final_sigma = FinalSigma::never;
    }
    if (choices.normal_form && choices.normal_form != rules.normal_form)
      use_normal_form(rules, *choices.normal_form);
    rules.parts = choices.parts.value_or(rules.parts);
    check_key_rules(rules);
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
  require(!choices.normal_form || *choices.normal_form == rules.normal_form, "rule for normalising keys");
  require(!choices.parts || *choices.parts == rules.parts, "number of parts in a key");
  require(!choices.subdomains || rules.subdomains, "rule for subdomains");
  require(!choices.group_by_file || rules.by_file, "rule for groups");
  require(!choices.rounding || *choices.rounding == rules.rounding, "rule for rounding");
  require(!choices.no_group || !rules.grouped, "groups");
}

void expect_binary_keys(const RuleChoices& choices, RowRules& rules) {
  if (choices.key_type || choices.normal_form || choices.trim == true || rules.folding != CaseFolding::none ||
      rules.normal_form != NormalForm::standard)
    return;
  rules.key_type = KeyType::bytes;
  apply_choices(choices, rules);
}

void defer_choices(const RuleChoices& choices, RowRules& rules) {
  rules.key.number = (choices.lines ? kWantsLines : 0) | (choices.no_group ? kWantsNoGroup : 0) |
                     (choices.rounding ? kWantsRounding : 0) |
                     (choices.ignore_case == false ? kWantsCaseKept : 0);
  rules.rounding = choices.rounding.value_or(Rounding::none);
  rules.by_file = choices.group_by_file;
  rules.grouped |= rules.by_file;
}

RowRules combine_deferred(const RowRules& earlier, RowRules later) {
  if ((later.key.number & kWantsRounding) == 0) later.rounding = earlier.rounding;
  later.key.number |= earlier.key.number;
  later.grouped |= earlier.grouped;
  later.by_file |= earlier.by_file;
  return later;
}

void resume_choices(RowRules& rules, std::span<const InputSpec> records, const TableSpec& given,
                    RuleChoices& choices) {
  const std::uint32_t wants = std::exchange(rules.key.number, 0);
  const Rounding rounding = std::exchange(rules.rounding, Rounding::none);
  if ((wants & kWantsCaseKept) != 0 && !choices.ignore_case) choices.ignore_case = false;
  choices.group_by_file |=
      std::exchange(rules.by_file, false) && given.group_column.empty() && !choices.no_group;
  choices.lines |= (wants & kWantsLines) != 0 && given.key_column.empty() && given.group_column.empty() &&
                   given.format.empty();
  if (choices.lines) return;
  choices.no_group |= (wants & kWantsNoGroup) != 0 && given.group_column.empty() && !choices.group_by_file;
  const bool has_group_column = !choices.no_group && !choices.group_by_file;
  if ((wants & kWantsRounding) != 0 && !choices.rounding && has_group_column) choices.rounding = rounding;
  for (const InputSpec& record : records) {
    if (!record.options.key_column.empty()) choices.deferred_key = record.options.key_column;
    if (!record.options.group_column.empty() && has_group_column)
      choices.deferred_group = record.options.group_column;
  }
}

}  // namespace bloomtool
