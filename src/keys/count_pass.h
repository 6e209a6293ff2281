#pragma once

#include <optional>
#include <string>
#include <vector>

#include "filter/filter_bits.h"
#include "input/text/scan.h"
#include "runtime/digest_store.h"

namespace bloomtool {

// Names and contents are indexed by group id.
struct Census {
  std::vector<std::string> names;
  std::vector<Content> contents;
  RowCounts rows;
};

// Adds up a batch by its group ids.
void tally(Digests digests, GroupIds group_ids, std::vector<Content>& contents);

// The groups get their group ids in the order of `known_names`, and new ones follow. Digests go to `store`,
// if any.
Census count_pass(Runtime& runtime, DataSet& data, const HashScheme& hash, DigestStore* store,
                  const std::vector<std::string>& known_names = {});

// Gives those names their group ids; and the one group of ungrouped data its name, if there are none.
void seed_group_names(GroupNames& names, const DataSet& data, const std::vector<std::string>& known_names);

}  // namespace bloomtool
