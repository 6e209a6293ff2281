#pragma once

#include <functional>
#include <span>
#include <vector>

#include "engine/lookup/group_sweep.h"
#include "engine/lookup/lookup.h"

namespace bloomtool {

// Throws unless the filter's keys can be domain names.
void require_domain_keys(const KeyRules& rules);

// Puts them in the order of their digests and then their groups, each once.
void sort_and_thin(std::vector<Hit>& hits);

// Finds the groups that may hold each key of a batch. It belongs to one thread.
class BatchFinder {
 public:
  struct Wants {
    bool subdomains;     // a key is also held where any domain above it is
    bool any_one_group;  // will do for a key
  };
  struct Found {
    std::size_t keys;
    std::vector<Hit>& hits;  // valid until the next call
  };
  // Gives the key of one of the digests, ready to hash.
  using KeyAt = std::function<std::string_view(std::size_t index)>;

  explicit BatchFinder(Wants wants) : wants_(wants) {}

  // Answers for as many of the first digests as keep the hits few, at least one. Any one key's hits come in
  // the order of the groups, each once.
  Found find(Lookup& lookup, Digests digests, const KeyAt& key_at);

 private:
  std::size_t sweep(Lookup& lookup, Digests digests, std::vector<Hit>& hits);
  void find_parents(Lookup& lookup);

  Wants wants_;
  GroupSweep sweep_;
  std::vector<Hit> hits_;
  std::vector<Hit> parents_hits_;
  std::vector<std::string_view> parents_;
  std::vector<std::uint32_t> children_;  // whose parent each is
  std::vector<std::uint64_t> words_;
};

}  // namespace bloomtool
