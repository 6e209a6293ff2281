#pragma once

#include "layout/bit/bit_layout.h"

namespace bloomtool {

// Each thread keeps some digests for every group, so many groups would take more than a store of them all.
inline constexpr std::size_t kMaxDirectGroups = 4096;

// Sets the bits of a source's keys as it is scanned, and counts them as count_pass() does. The filter's
// groups have the first ids, and the keys of any other group are only counted. REQUIRES: the bits are
// allocated, and the hash gives one word.
ScanCounts insert_directly(Runtime& runtime, KeySource& source, const BitLayout& layout,
                           const FilterBits& filter);

}  // namespace bloomtool
