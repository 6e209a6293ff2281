#pragma once

// False-positive rates in theory. Each includes collisions of 64-bit digests.

#include <cstdint>
#include <optional>

#include "filter/filter_bits.h"

namespace bloomtool {

// A standard normal variable stays below this 999 times in 1,000.
inline constexpr double kCeilingSigmas = 3.0903;

double digest_collision_rate(std::uint64_t keys);

// k independent probes over all m bits. `sigmas` raises the fill above its mean, and `penalty` scales it.
double independent_probes_rate(Shape shape, std::uint64_t keys, double sigmas, double penalty = 1);
// The penalty for confining each key to one classic shard.
double shard_penalty(Shape shape, std::uint64_t keys);
// One probe in each lane of a block.
double blocks_mean_rate(Shape shape, unsigned lane_bits, std::uint64_t keys);
double blocks_ceiling_rate(Shape shape, unsigned lane_bits, std::uint64_t keys);

// -(m/k) ln(1 - ones/m), or nothing when every bit is set.
std::optional<double> estimate_keys(Shape shape, std::uint64_t ones);
// The standard deviation of that estimate.
double estimate_deviation(Shape shape, std::uint64_t keys);

}  // namespace bloomtool
