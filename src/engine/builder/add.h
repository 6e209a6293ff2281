#pragma once

#include <string>
#include <vector>

#include "filter/filter_set.h"
#include "keys/key_source.h"
#include "layout/layout.h"

namespace bloomtool {

// Throws, with the reason, if keys cannot be added to such a filter.
void require_addable(const FilterSet& set, const std::string& name);

// Throws for a layout in which a key that is passed over as a repeat could later be lost.
void require_fit_to_tell_repeats(const FilterSet& set, const std::string& name);

// A filter that was built from nothing takes its rules from the first rows that it meets.
void adopt_rules(FilterSet& set, const KeySource& source);
// Throws unless the keys have groups just when the filter has.
void require_grouping(const ColumnRules& rules, bool have_keys_groups);

// Settles the rules if need be, and throws unless the source's are the filter's.
void prepare_to_add(FilterSet& set, const KeySource& source);

// Inserts a source's keys. It throws if their rules are not the filter's, and unless forced, if a group gets
// overfull; after any failure the filter must be discarded. REQUIRES: all the bits are loaded.
Addition add_keys(Runtime& runtime, KeySource& source, FilterSet& set, bool force);

}  // namespace bloomtool
