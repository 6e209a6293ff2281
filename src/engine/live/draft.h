#pragma once

#include "bloomtool/keys.h"
#include "filter/filter_bits.h"
#include "keys/key_normaliser.h"
#include "runtime/runtime.h"

namespace bloomtool {

// A draft is a private filter of some new keys, with one group in the shape of a filter's own. Each thread
// sets the bits of a copy of its own as it reads, which spares storing the digests.

// Whether the filter has one group, sorting the digests would gain little, and those copies take less than
// they would and than the budget.
bool is_worth_drafting(const Runtime& runtime, const FilterBits& filter, std::size_t rows);
// It reads nothing of the filter that a writer changes. REQUIRES: the layout only sets bits, and a key has
// one spelling.
FilterBits draft_of(Runtime& runtime, const KeyArray& keys, const KeyNormaliser& normaliser,
                    const FilterBits& filter);

}  // namespace bloomtool
