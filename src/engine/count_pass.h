#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/digest_store.h"
#include "engine/scan.h"
#include "filter/filter_set.h"

namespace bloomtool {

// Names and contents are indexed by tag.
struct Census {
  std::vector<std::string> names;
  std::vector<Content> contents;
  RowCounts rows;
};

// Adds up a batch by its tags.
void tally(Digests digests, Tags tags, std::vector<Content>& contents);

// The groups get their tags in the order of `known_names`, and new ones follow. Digests go to `store`, if
// any.
Census count_pass(Runtime& runtime, DataSet& data, const HashScheme& hash, DigestStore* store,
                  const std::vector<std::string>& known_names = {});

// Gives those names their tags; and the one group of ungrouped data its name, if there are none.
void seed_group_names(GroupNames& names, const DataSet& data, const std::vector<std::string>& known_names);

std::vector<std::string> group_names_of(const FilterSet& set);

}  // namespace bloomtool
