#include "filter/filter_set.h"

#include <algorithm>

#include "base/error.h"

namespace bloomtool {

void Provenance::append_inputs(const std::vector<InputSpec>& records, bool is_partial) {
  inputs.insert(inputs.end(), records.begin(), records.end());
  if (is_partial) inputs = dialects_of(inputs);
}

bool FilterSet::has_unlisted_rows() const {
  const auto has_rows = [](const Group& group) { return group.content.rows > 0; };
  // Not named_inputs(), which would copy the growing list for each share of a merge.
  const auto is_named = [](const InputSpec& input) { return !input.path.empty(); };
  return std::ranges::any_of(bits.groups, has_rows) && std::ranges::none_of(provenance.inputs, is_named);
}

void require_key_rules(const FilterSet& set, const KeyRules& rules) {
  if (set.provenance.columns.origin == KeyOrigin::undecided) return;
  if (const auto difference = key_rules_difference(set.key_rules, rules))
    fail(Fault::mismatch, "the filter and the keys differ in " + *difference, "use the filter's rules");
}

}  // namespace bloomtool
