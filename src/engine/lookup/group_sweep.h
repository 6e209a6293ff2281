#pragma once

#include <span>
#include <vector>

#include "layout/layout.h"
#include "runtime/records.h"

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
  void start(const FilterBits& filter, std::span<const std::uint32_t> groups, Digests digests);
  std::span<const std::uint32_t> ask(const FilterBits& filter, std::uint32_t group);
  void append_hits(const FilterBits& filter, std::uint32_t group, std::vector<Hit>& hits);
  void drop_settled();

  std::size_t step_ = SIZE_MAX;  // by the hits of the latest call
  Digests asked_{};
  bool is_sorted_ = false;
  RawVector<std::uint64_t> words_;    // behind `asked_`, once they have been sorted or thinned
  RawVector<std::uint32_t> origins_;  // the index that each had in the batch
  RawVector<std::uint32_t> found_;
  std::vector<std::uint8_t> is_settled_;
};

// The order in which find_first() is likely to settle a member soonest.
std::vector<std::uint32_t> largest_first(const FilterBits& filter, std::vector<std::uint32_t> groups);

}  // namespace bloomtool
