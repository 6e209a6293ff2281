#pragma once

#include <memory>

#include "layout/layout.h"
#include "simd/kernels.h"

namespace bloomtool {

// For Layout::key_path(), in the instruction set of those kernels. Each is null unless the hash is xxh3.
std::unique_ptr<KeyPath> classic_key_path(const FilterBits& filter, std::size_t group, bool trims,
                                          const Kernels& level);
std::unique_ptr<KeyPath> blocked_key_path(const FilterBits& filter, std::size_t group, bool trims,
                                          const Kernels& level);

}  // namespace bloomtool
