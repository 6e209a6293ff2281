#pragma once

#include "filter/layout.h"

namespace bloomtool {

// For any filter made of blocks with one lane for each hash.
GroupStats block_stats(const Group& group, unsigned lane_bits);

}  // namespace bloomtool
