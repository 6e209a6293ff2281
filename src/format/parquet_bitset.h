#pragma once

#include <cstdint>
#include <string_view>

namespace bloomtool {

inline constexpr std::uint64_t kParquetBlockBits = 256;
inline constexpr std::uint32_t kParquetLanes = 8;

// A bare bitset has no signature, but its bits fall in a way of their own. `needs_evidence` asks for that to
// show, where otherwise it is enough that nothing speaks against it.
bool looks_like_parquet_bitset(std::string_view bytes, bool needs_evidence);

}  // namespace bloomtool
