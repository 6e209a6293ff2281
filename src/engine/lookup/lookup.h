#pragma once

#include <atomic>
#include <span>
#include <string>
#include <vector>

#include "format/native.h"
#include "layout/layout.h"
#include "runtime/runtime.h"

namespace bloomtool {

// Loads every byte of an open filter, and checks it against its checksums.
void verify_all(Runtime& runtime, const OpenedFilter& filter);

// The indexes of the named groups, in order; or of all, if none is named. Throws for a name that is no
// group's.
std::vector<std::uint32_t> select_groups(const FilterSet& set, const std::vector<std::string>& names);

// Looks digests up in some groups of an open filter, never in bytes that are not verified. The first few
// lookups verify only what they touch. Threads may share one.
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
  void verify_for(Digests digests);

  const FilterSet& set_;
  CheckedPieces* pieces_;  // null if all the bits are in memory
  std::vector<std::uint32_t> groups_;
  std::atomic<std::uint64_t> lookups_ = 0;
  std::atomic<std::size_t> next_piece_ = 0;
  std::atomic<bool> is_verified_ = false;
};

}  // namespace bloomtool
