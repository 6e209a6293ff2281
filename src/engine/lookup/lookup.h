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
  // How many digests to ask about at a time, so that the hits stay few.
  std::size_t batch_size() const { return std::max<std::size_t>(1, 64 * kKiB / (groups_.size() + 1)); }
  // Replaces `hits`. Any one digest's come in the order of the groups.
  void find(Digests digests, std::vector<Hit>& hits);

 private:
  const FilterSet& set_;
  std::vector<std::uint32_t> groups_;
  Verifier verifier_;
};

}  // namespace bloomtool
