#include "filter/filter_set.h"

#include "base/error.h"

namespace bloomtool {

void require_key_rules(const FilterSet& set, const KeyRules& rules) {
  if (set.provenance.columns.origin == KeyOrigin::undecided) return;
  if (const auto difference = key_rules_difference(set.key_rules, rules))
    fail(Fault::mismatch, "the filter and the keys differ in " + *difference, "use the filter's rules");
}

}  // namespace bloomtool
