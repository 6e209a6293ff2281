#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "engine/lookup/lookup.h"
#include "keys/key_normaliser.h"

namespace bloomtool {

// Looks up one key at a time, as it was written. Threads may share one.
class KeyLookup {
 public:
  KeyLookup(const OpenedFilter& filter, std::vector<std::uint32_t> groups, const RowRules& rules)
      : rules_(rules), lookup_(filter, std::move(groups)) {}

  const KeyNormaliser& rules() const { return rules_; }
  // The groups that may hold it, in order. Throws for a key that should be an integer and is not.
  std::vector<std::uint32_t> groups_of(std::string_view key, Spelling spelling);
  // In either spelling.
  std::vector<std::uint32_t> groups_of(std::string_view key);

 private:
  KeyNormaliser rules_;
  Lookup lookup_;
};

// Lets the reading of the inputs take the filter's keys as evidence. `groups` are those that will be asked.
void consult_filter(DataRequest& request, const OpenedFilter& filter,
                    const std::vector<std::uint32_t>& groups);

}  // namespace bloomtool
