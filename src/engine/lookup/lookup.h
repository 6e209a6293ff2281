#pragma once

#include <span>
#include <string>
#include <vector>

#include "engine/lookup/verifier.h"

namespace bloomtool {

// The indexes of the named groups, in order; or of all, if none is named. Throws for a name that is no
// group's.
std::vector<std::uint32_t> select_groups(const FilterSet& set, const std::vector<std::string>& names);

// Looks digests up in some groups of an open filter, never in bytes that are not verified. Threads may share
// one.
class Lookup {
 public:
  Lookup(const OpenedFilter& filter, std::vector<std::uint32_t> groups);

  const FilterSet& set() const { return set_; }
  const FilterBits& bits() const { return set_.bits; }
  const std::vector<std::uint32_t>& groups() const { return groups_; }
  const std::vector<std::uint32_t>& groups_by_size() const { return by_size_; }
  // For a caller that asks the layout itself.
  void prepare(Digests digests) { verifier_.prepare(bits(), groups_, digests); }
  // Replaces `hits`. Any one digest's come in the order of the groups.
  void find(Digests digests, std::vector<Hit>& hits);

 private:
  const FilterSet& set_;
  std::vector<std::uint32_t> groups_;
  std::vector<std::uint32_t> by_size_;
  Verifier verifier_;
};

}  // namespace bloomtool
