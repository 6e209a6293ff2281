#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "os/output.h"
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
  bool subdomains = false;
  // What --key and --group said to a build that had no rows. An input's own options come first.
  std::string deferred_key;
  std::string deferred_group;

  bool wants_hosts() const { return key_type == KeyType::host || subdomains; }
};

// Throws if they contradict each other.
void check_choices(const RuleChoices& choices, const TableSpec& reading);

// Throws if the key rules do not go together.
void check_key_rules(const KeyRules& rules);

// Applies the choices about keys to undecided rules. Throws if they contradict
// decided ones.
void apply_choices(const RuleChoices& choices, RowRules& rules);
// For undecided rules that have had the choices, once the keys turn out to be binary: makes their type
// `bytes`, unless a choice or a format has a rule for them.
void expect_binary_keys(const RuleChoices& choices, RowRules& rules);

// With no rows to settle them, choices wait in the undecided rules; the columns wait in the inputs' records.
void defer_choices(const RuleChoices& choices, RowRules& rules);
// For the merge of two filters without rows: the later one's rules, with the choices of both.
RowRules combine_deferred(const RowRules& earlier, RowRules later);
// Moves the deferred choices out of the rules and into `choices`, wherever it and `given` leave them open.
void resume_choices(RowRules& rules, std::span<const InputSpec> records, const TableSpec& given,
                    RuleChoices& choices);

// The inputs to read, and all that is known of how to read them.
struct DataRequest {
  std::vector<InputSpec> inputs;
  RuleChoices choices;
  // A filter's rules. While their origin is undecided they are only defaults and deferred choices.
  RowRules rules;
  std::vector<InputSpec> records;  // of the inputs that the filter was built from
  bool preset_folds_case = true;
  bool needs_groups = true;       // false when keys are only looked up
  bool is_live = false;           // answers must not wait for more input than there is
  bool describes_inputs = false;  // tell the user how each is read
  bool prints_rows = false;       // so every column is needed, and not only the key's and the group's
  bool shows_groups = false;      // in those rows
  bool could_skip_rows = true;    // the user has the option, and so may be advised to give it
  bool is_part = false;           // other processes read the rest, so what these rows lack proves nothing
  // Where rows are read as untrimmed lines, an empty one is a key too; and an input that has no lines is
  // refused.
  bool wants_every_line = false;
  bool takes_any_bytes = false;            // in whole lines, as uniq does
  char printed_delimiter = '\t';           // for the rows of a format that has no delimiter of its own
  std::optional<std::string> fixed_group;  // of every key, whatever the input and the rules say
  // Where the selected rows go instead, as Parquet. It must outlive the scan.
  OutputFile* parquet_output = nullptr;
  // Brings the choices, and any that an empty filter kept, into the rules. Throws if they contradict rules
  // that are decided. A second call changes nothing.
  void adopt_choices() {
    if (rules.origin == KeyOrigin::undecided)
      resume_choices(rules, records, inputs.empty() ? TableSpec() : inputs[0].options, choices);
    apply_choices(choices, rules);
  }
};

}  // namespace bloomtool
