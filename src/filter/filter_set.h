#pragma once

#include <string>
#include <vector>

#include "filter/filter_bits.h"
#include "rules/rules.h"

namespace bloomtool {

inline constexpr std::string_view kNativeFormat = "bloomtool";

// Where a filter came from: what it takes to read more rows as its own were read, and to write it back.
struct Provenance {
  std::string format{kNativeFormat};
  ColumnRules columns;
  std::vector<InputSpec> inputs;
  // Shares sized from the same counts have the same plan, which is never 0.
  std::uint64_t plan = 0;
  std::uint64_t planned_rows = 0;

  bool is_native() const { return format == kNativeFormat; }
  // For a filter that is no longer one share of a counted whole.
  void leave_plan() { plan = planned_rows = 0; }
  // For a filter whose keys are no longer just those of its inputs.
  void forget_inputs() {
    inputs = dialects_of(inputs);
    leave_plan();
  }
  // A list that is partial, since the filter holds other rows too, keeps only the dialects.
  void append_inputs(const std::vector<InputSpec>& records, bool is_partial);
};

// A whole filter, as a file holds it. Looking a key up needs only the first two parts.
struct FilterSet {
  FilterBits bits;
  KeyRules key_rules;
  Provenance provenance;

  RowRules row_rules() const { return {key_rules, provenance.columns}; }
  void use_row_rules(const RowRules& rules) {
    key_rules = rules;
    provenance.columns = rules;
  }
  // Whether it holds rows and names no input. A list of later inputs would then pass for all that it holds.
  bool has_unlisted_rows() const;
};

// Throws if keys under these rules would be looked for in the wrong place. Any will do for a filter that has
// had no rows, or is in another system's format: its user says what the rules are.
void require_key_rules(const FilterSet& set, const KeyRules& rules);

}  // namespace bloomtool
