#pragma once

// Tables that keep every copy of a 64-bit digest's fingerprint: the work on many at once.

#include <span>

#include "layout/fingerprint/table.h"

namespace bloomtool {

// Of all the fingerprints, with their repeats.
inline constexpr std::size_t kCopies = kTableParameters;
inline constexpr std::size_t kMultisetParameters = 1;

TableShape multiset_for(std::uint64_t capacity, double p);
void start_multiset(Group& group, std::uint64_t capacity, double p);
// Notes that many more copies, or with a negative number fewer.
void count_copies(Group& group, std::int64_t more);

// Adds all of a store on the pool's threads. `groups` gives the filter's index for each id.
void add_to_multisets(Runtime& runtime, const DigestStore& store, std::span<const std::uint32_t> groups,
                      FilterBits& filter);

// Leaves the sum of each fingerprint's two counts, or the lesser. The other may be null, for an empty one.
void combine_multisets(Group& own, const Group* other, Combination how);

}  // namespace bloomtool
