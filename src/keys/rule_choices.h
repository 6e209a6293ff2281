#pragma once

#include <optional>
#include <span>
#include <string>

#include "rules/rules.h"

namespace bloomtool {

// The rules that options ask for. What they leave open, the first input decides.
struct RuleChoices {
  bool lines = false;
  bool no_group = false;
  bool group_by_file = false;
  std::optional<Rounding> rounding;
  std::optional<bool> ignore_case;
  std::optional<bool> trim;
  std::optional<KeyType> key_type;
  std::optional<NormalForm> normal_form;
  std::optional<std::uint32_t> parts;  // of keys that come from no columns
  // What --key and --group said to a build that had no rows. An input's own options come first.
  std::string deferred_key;
  std::string deferred_group;
};

// Throws if they contradict each other.
void check_choices(const RuleChoices& choices, const TableSpec& reading);

// Takes the name of an input format. "lines" is a rule, and no format.
void choose_input_format(const std::string& name, RuleChoices& choices, TableSpec& reading);

// Throws if the key rules do not go together.
void check_key_rules(const KeyRules& rules);

// Applies the choices about keys to undecided rules. Throws if they contradict
// decided ones.
void apply_choices(const RuleChoices& choices, RowRules& rules);

// With no rows to settle them, choices wait in the undecided rules; the columns wait in the inputs' records.
void defer_choices(const RuleChoices& choices, RowRules& rules);
// For the merge of two filters without rows: the later one's rules, with the choices of both.
RowRules combine_deferred(const RowRules& earlier, RowRules later);
// Takes them out again, into whatever `choices` and `given` leave open.
void resume_choices(RowRules& rules, std::span<const InputSpec> records, const TableSpec& given,
                    RuleChoices& choices);

}  // namespace bloomtool
