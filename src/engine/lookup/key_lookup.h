#pragma once

#include <vector>

#include "engine/lookup/lookup.h"
#include "keys/data_request.h"
#include "keys/key_normaliser.h"

namespace bloomtool {

// Looks up one key at a time, as it was written. Threads may share one.
class KeyLookup {
 public:
  KeyLookup(Lookup& lookup, const KeyRules& rules) : normaliser_(rules), lookup_(lookup) {}

  const KeyNormaliser& normaliser() const { return normaliser_; }
  // A hit for each group that may hold it, in order. Throws for a key that the rules do not accept.
  std::vector<Hit> find(std::string_view key, Spelling spelling) const;
  // In either spelling.
  std::vector<Hit> find(std::string_view key) const;

 private:
  KeyNormaliser normaliser_;
  Lookup& lookup_;
};

// Lets the reading of the inputs take the filter's keys as evidence. `groups` are those that will be asked.
void consult_filter(DataRequest& request, const OpenedFilter& filter,
                    const std::vector<std::uint32_t>& groups);

}  // namespace bloomtool
