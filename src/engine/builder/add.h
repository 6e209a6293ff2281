#pragma once

// Adding keys, or other filters, to a filter.

#include <functional>
#include <string>
#include <vector>

#include "base/error.h"
#include "engine/builder/build.h"
#include "filter/filter_bits.h"
#include "format/native.h"
#include "keys/key_source.h"
#include "layout/layout.h"
#include "layout/writer.h"
#include "runtime/runtime.h"

namespace bloomtool {

// Throws, with the reason, if keys cannot be added to such a filter.
void require_addable(const FilterSet& set, const std::string& name);

// Throws for a layout in which a key that is passed over as a repeat could later be lost.
void require_fit_to_tell_repeats(const FilterSet& set, const std::string& name,
                                 std::optional<double> accepted);
// For work in which a false positive loses data, as `harm` says. Throws unless the user has chosen the
// filter's rate, when it was built or by accepting one now.
void require_chosen_rate(const FilterSet& set, const std::string& name, std::optional<double> accepted,
                         std::string_view harm);

// Throws if a filter that was built from nothing could not keep its rate under those rules.
void require_sized_for(const FilterSet& set, const KeyRules& rules);
// A filter that was built from nothing takes its rules from the first rows that it meets.
void adopt_rules(FilterSet& set, const KeySource& source);
// Throws unless the keys have groups just when the filter has.
void require_grouping(const ColumnRules& rules, bool have_keys_groups);

// Settles the rules if need be, and throws unless the source's are the filter's. From then on it may hold
// any kind of host.
void prepare_to_add(FilterSet& set, const KeySource& source);

// Inserts a source's keys. It throws if their rules are not the filter's, and unless forced, if a group gets
// overfull; after any failure the filter must be discarded. REQUIRES: require_addable() has passed, and all
// the bits are loaded.
Addition add_keys(Runtime& runtime, KeySource& source, FilterSet& set, bool force);

// Throws for a filter that cannot keep its p, or with `force` only warns. `outcome` is what the refusal
// means.
void object_to_overfill(const std::string& overfill, const Provenance& provenance, bool force,
                        const Notify& notify, std::string_view outcome = "nothing was changed");

struct MergeOptions {
  bool intersect = false;
  bool force = false;
};

using TakeFilter = std::function<void(OpenedFilter)>;
// Unites or intersects the filters that `give_all` passes on. The first one's bits become the result, and the
// others are read only while they are taken. Throws, naming the difference, if they are not alike; and unless
// forced, if the result is overfull.
BuildResult merge_filters(Runtime& runtime, const MergeOptions& options,
                          const std::function<void(const TakeFilter&)>& give_all);

}  // namespace bloomtool
