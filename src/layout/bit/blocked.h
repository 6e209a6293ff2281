#pragma once

#include "layout/bit/bit_layout.h"

namespace bloomtool {

// One probe in each lane of one cache line.
const BitLayout& blocked_layout();

// For any filter made of blocks with one lane for each hash.
GroupStats block_stats(const Group& group, unsigned lane_bits);

}  // namespace bloomtool
