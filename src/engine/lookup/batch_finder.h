#pragma once

#include <span>
#include <vector>

#include "engine/lookup/lookup.h"

namespace bloomtool {

// Throws unless the filter's keys can be domain names.
void require_domain_keys(const KeyRules& rules);

// Finds the groups that may hold each key of a batch. It belongs to one thread.
class BatchFinder {
 public:
  // With `subdomains` a key is also held where any domain above it is.
  explicit BatchFinder(bool subdomains) : subdomains_(subdomains) {}

  // The keys are ready to hash, and at most Lookup::batch_size(). Any one key's hits come in the order of the
  // groups, each once. The result is valid until the next call.
  const std::vector<Hit>& find(Lookup& lookup, Keys keys, Digests digests);

 private:
  void find_parents(Lookup& lookup);

  bool subdomains_;
  std::vector<Hit> hits_;
  std::vector<Hit> parents_hits_;
  std::vector<std::string_view> parents_;
  std::vector<std::uint32_t> children_;  // whose parent each is
  std::vector<std::uint64_t> words_;
};

}  // namespace bloomtool
