#pragma once

// Layouts that go with a hash scheme or a file format, and are not chosen by name.

#include "layout/bit/bit_layout.h"

namespace bloomtool {

// `classic` for schemes that place their own probes, anywhere in the filter.
const BitLayout& scattered_layout();
// Parquet's blocks of eight 32-bit lanes, placed by its scheme.
const BitLayout& split_block_layout();

}  // namespace bloomtool
