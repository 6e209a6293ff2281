#pragma once

#include "python/arrow_abi.h"
#include "python/values.h"

namespace bloomtool::python {

// The array's values, from place 0. Adds about what they take in memory to `bytes`. Raises TypeError for a
// type that cannot play the role. It needs no GIL.
Values arrow_values(const ArrowSchema& schema, const ArrowArray& array, Role role, std::size_t& bytes);

}  // namespace bloomtool::python
