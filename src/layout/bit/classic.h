#pragma once

#include "layout/bit/bit_layout.h"

namespace bloomtool {

// k probes, anywhere in one 64 KiB shard.
const BitLayout& classic_layout();

// The classic layout's pieces, which the scalable layout uses for each of its layers.
bool is_valid_classic(Shape shape, std::uint64_t bytes, std::uint32_t most_hashes = kMaxHashes);
std::span<std::uint8_t> classic_region(Shape shape, std::span<std::uint8_t> data, std::uint64_t lowest,
                                       std::uint64_t highest);
GroupStats classic_stats(Shape shape, std::span<const std::uint64_t> words);

}  // namespace bloomtool
