#pragma once

#include <atomic>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "format/native.h"
#include "layout/layout.h"
#include "runtime/records.h"
#include "runtime/runtime.h"

namespace bloomtool {

// Asks several groups about a batch of digests, one group after another, so that a group's bits are fetched
// once for many keys. It belongs to one thread. REQUIRES: the bytes that it may read are verified.
class GroupSweep {
 public:
  // Replaces `hits`, of which any one digest's come in the order of the groups. It answers for as many of the
  // first digests as keep the hits few, at least one, and returns their number.
  std::size_t find_all(const FilterBits& filter, std::span<const std::uint32_t> groups, Digests digests,
                       std::vector<Hit>& hits);
  // The same for all the digests, with only the first hit of each.
  void find_first(const FilterBits& filter, std::span<const std::uint32_t> groups, Digests digests,
                  std::vector<Hit>& hits);

 private:
  std::span<const std::uint32_t> ask(const FilterBits& filter, std::uint32_t group, Digests digests);
  void append_hits(const FilterBits& filter, std::uint32_t group, Digests digests, std::vector<Hit>& hits);
  void drop_settled();

  std::size_t step_ = SIZE_MAX;  // by the hits of the latest call
  Digests asked_{};
  RawVector<std::uint64_t> words_;    // behind `asked_`, once they have been thinned
  RawVector<std::uint32_t> origins_;  // the index that each had in the batch
  RawVector<std::uint32_t> found_;
  std::vector<std::uint8_t> is_settled_;
};

// Loads every byte of an open filter, and checks it against its checksums.
void verify_all(Runtime& runtime, const OpenedFilter& filter);

// The same for a filter that only the caller has, and will change.
void load_for_change(Runtime& runtime, OpenedFilter& filter);

// Keeps lookups out of bytes that are not verified. The first few verify only what they touch. Threads may
// share one.
class Verifier {
 public:
  // `pieces` is null if all the bits are in memory.
  explicit Verifier(CheckedPieces* pieces) : pieces_(pieces), is_complete_(pieces == nullptr) {}

  bool is_complete() const { return is_complete_; }
  // For a caller that has verified the whole filter.
  void complete() { is_complete_ = true; }
  // Call it before looking those digests up in those groups.
  void prepare(const FilterBits& bits, std::span<const std::uint32_t> groups, Digests digests) {
    if (!is_complete_) verify_for(bits, groups, digests);
  }

 private:
  void verify_for(const FilterBits& bits, std::span<const std::uint32_t> groups, Digests digests);

  CheckedPieces* pieces_;
  std::atomic<std::uint64_t> lookups_ = 0;
  std::atomic<std::size_t> next_piece_ = 0;
  std::atomic<bool> is_complete_;
};

// The indexes of the named groups, in order; or of all, if none is named. Throws for a name that is no
// group's.
std::vector<std::uint32_t> select_groups(const FilterSet& set, const std::vector<std::string>& names);

// Looks digests up in some groups of an open filter, never in bytes that are not verified. Threads may share
// one.
class Lookup {
 public:
  // With no names it asks all the groups. Throws for a name that is no group's.
  explicit Lookup(OpenedFilter filter, const std::vector<std::string>& group_names = {});

  const FilterSet& set() const { return filter_.set; }
  const FilterBits& bits() const { return filter_.set.bits; }
  const std::vector<std::uint32_t>& groups() const { return groups_; }
  // The order in which GroupSweep::find_first() is likely to settle a member soonest.
  const std::vector<std::uint32_t>& groups_by_size() const { return by_size_; }
  // For a caller that asks the layout itself.
  void prepare(Digests digests) { verifier_.prepare(bits(), groups_, digests); }
  // A hit for each group that may hold one key, which is ready to hash.
  std::vector<Hit> find(std::string_view key);

 private:
  OpenedFilter filter_;
  std::vector<std::uint32_t> groups_;
  std::vector<std::uint32_t> by_size_;
  Verifier verifier_;
};

}  // namespace bloomtool
