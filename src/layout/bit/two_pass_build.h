#pragma once

#include <functional>

#include "layout/bit/bit_layout.h"

namespace bloomtool {

// Counts the rows in one scan and sets their bits in another, so that it needs little memory but the
// filter's. Where the counts show that this will not do, or the second scan does not bear them out,
// `from_store` builds the filter from a fresh source. REQUIRES: the source is worth reading twice.
RowCounts build_in_two_passes(Runtime& runtime, KeySource& source, const BitLayout& layout,
                              const BuildTerms& terms, FilterBits& filter,
                              const std::function<RowCounts(KeySource&)>& from_store);

}  // namespace bloomtool
