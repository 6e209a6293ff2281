#pragma once

#include <string>
#include <vector>

#include "filter/filter_bits.h"
#include "keys/key_source.h"
#include "runtime/digest_store.h"

namespace bloomtool {

// Names and contents are indexed by group id.
struct ScanCounts {
  std::vector<std::string> names;
  std::vector<Content> contents;
  RowCounts rows;
};

// Reads the whole source. The groups get their ids in the order of `known_names`, and new ones follow.
// Digests go to `store`. The result takes the source's names, as GroupNames::take_names() does.
ScanCounts count_pass(Runtime& runtime, KeySource& source, const HashScheme& hash, DigestStore& store,
                      const std::vector<std::string>& known_names = {});
// The same without hashing, so the sums of digests are 0.
ScanCounts count_rows(Runtime& runtime, KeySource& source, const std::vector<std::string>& known_names = {});
// For any other scan that has counted its keys. It moves the groups' names out of the source.
ScanCounts count_groups(KeySource& source, std::vector<Content> contents, RowCounts rows);

Content content_of(Digests digests);
// Adds a batch to the contents of its groups. It may leave empty entries beyond the last id.
void tally(Digests digests, GroupIds group_ids, std::vector<Content>& contents);
void add_contents(const std::vector<Content>& more, std::vector<Content>& total);

// Gives those names their ids; and the one group of an ungrouped source its name, if there are none.
void seed_group_names(KeySource& source, const std::vector<std::string>& known_names);

}  // namespace bloomtool
