#pragma once

#include <string>
#include <vector>

#include "filter/filter_set.h"
#include "keys/key_source.h"

namespace bloomtool {

// Throws, with the reason, if keys cannot be taken out of such a filter.
void require_removable(const FilterSet& set, const std::string& name);
// `key` describes it, and `group` is null in a filter that has none.
[[noreturn]] void refuse_absent_key(const std::string& key, const std::string* group);

struct Removal {
  RowCounts rows;
  std::uint64_t removed = 0;
  std::uint64_t absent = 0;
};

// Takes out one copy of each of a source's keys. One that is certainly absent is an error, unless forced;
// after any failure the filter must be discarded. REQUIRES: all the bits are loaded.
Removal remove_keys(Runtime& runtime, KeySource& source, FilterSet& set, bool force);

// Throws, with nothing changed, for a name that is no group's or a filter whose groups cannot go.
void drop_groups(FilterSet& set, const std::string& name, const std::vector<std::string>& group_names);

}  // namespace bloomtool
