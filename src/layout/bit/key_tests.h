#pragma once

#include <memory>

#include "layout/layout.h"

namespace bloomtool {

// For Layout::key_test(). Each is null unless the hash is xxh3.
std::unique_ptr<KeyTest> classic_key_test(const FilterBits& filter, std::size_t group, bool trims);
std::unique_ptr<KeyTest> blocked_key_test(const FilterBits& filter, std::size_t group, bool trims);

}  // namespace bloomtool
