#pragma once

#include <cstdint>
#include <span>

#include "layout/key_path.h"

namespace bloomtool::testing {

// Counts steps until the lease refuses one. Between them it writes to `far`, which should be larger than the
// cache, so that the lease's own writes are held back. It is compiled with optimisation, or they would not
// be.
void take_all_steps(Lease& lease, std::uint64_t& count, std::span<std::uint8_t> far);

}  // namespace bloomtool::testing
