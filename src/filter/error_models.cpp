#include "filter/error_models.h"

#include <algorithm>
#include <cmath>

#include "simd/probes.h"

namespace bloomtool {
namespace {

struct Moments {
  double mean = 0;
  double variance = 0;
};

// How many of `cells` are hit by `throws` uniform throws, in a form that does not cancel for huge filters.
Moments occupancy(double cells, double throws) {
  if (throws == 0) return {};
  if (cells < 2) return {1, 0};
  const double log_empty = throws * std::log1p(-1 / cells);
  const double empty = std::exp(log_empty);
  const double pairs = std::expm1(throws * std::log1p(-1 / ((cells - 1) * (cells - 1))));
  const double filled = -std::expm1(log_empty);
  return {cells * filled,
          std::max(0.0, cells * empty * filled + cells * (cells - 1) * empty * empty * pairs)};
}

double with_collisions(double rate, std::uint64_t keys) {
  return std::min(1.0, rate + digest_collision_rate(keys));
}

// Over the binomial load of one block: the rate that the block gives, and how it varies.
struct BlockModel {
  double mean = 1;
  double variance = 0;    // less the part that a fixed total of keys takes away
  double worst_rate = 0;  // of the fullest block that 1 filter in 2,000 has
};

BlockModel model_block(double blocks, double lanes, double lane_bits, double keys) {
  const double load = keys / blocks;
  if (load > 40 * lane_bits) return {};
  const double spread = std::sqrt(load);
  const auto heaviest = static_cast<std::uint64_t>(std::min(keys, load + 12 * spread + 40));
  const double log_odds = std::log(1 / (blocks - 1));
  double log_weight = keys * std::log1p(-1 / blocks);
  double below = 0;
  double square = 0;
  double with_load = 0;
  BlockModel model{0, 0, 0};
  for (std::uint64_t held = 0; held <= heaviest; ++held) {
    const auto count = static_cast<double>(held);
    const double weight = blocks > 1 ? std::exp(log_weight) : static_cast<double>(count == keys);
    const Moments lane = occupancy(lane_bits, count);
    const double rate = std::pow(lane.mean / lane_bits, lanes);
    model.mean += weight * rate;
    square += weight * std::pow((lane.variance + lane.mean * lane.mean) / (lane_bits * lane_bits), lanes);
    with_load += weight * rate * (count - load);
    if ((1 - below) * blocks > 0.0005) model.worst_rate = rate;
    below += weight;
    log_weight += log_odds + std::log((keys - count) / (count + 1));
  }
  const double explained = blocks > 1 && load > 0 ? with_load * with_load / load : 0;
  model.variance = std::max(0.0, square - model.mean * model.mean - explained);
  return model;
}

double block_count(Shape shape, unsigned lane_bits) {
  const std::uint64_t blocks = shape.bits / (std::uint64_t{shape.num_hashes} * lane_bits);
  return static_cast<double>(blocks);
}

}  // namespace

double digest_collision_rate(std::uint64_t keys) { return static_cast<double>(keys) * 0x1p-64; }

double independent_probes_rate(Shape shape, std::uint64_t keys, double sigmas, double penalty) {
  const auto bits = static_cast<double>(shape.bits);
  const double throws = static_cast<double>(keys) * shape.num_hashes;
  const Moments ones = occupancy(bits, throws);
  const double fill = sigmas == 0 ? ones.mean : std::round(ones.mean + sigmas * std::sqrt(ones.variance));
  return with_collisions(std::pow(penalty * std::min({fill, throws, bits}) / bits, shape.num_hashes), keys);
}

double shard_penalty(Shape shape, std::uint64_t keys) {
  const double shards = ClassicProbes(shape.bits, shape.num_hashes).last_shard + 1.0;
  if (shards == 1 || keys == 0) return 1;
  const double k = shape.num_hashes;
  const double bits = ClassicProbes::kShardBits;
  const double load = static_cast<double>(keys) * bits / static_cast<double>(shape.bits);
  const Moments ones = occupancy(bits, load * k);
  const double ones_per_key = k * (1 - ones.mean / bits);
  const double relative_variance =
      (ones.variance + load * ones_per_key * ones_per_key) / (ones.mean * ones.mean);
  // The k-th root of the k-th moment of a shard's fill, over its mean. With few shards their spread is itself
  // a matter of chance, which the last factor allows for.
  return 1 + (k - 1) / 2 * relative_variance * (1 + 2 / std::sqrt(shards));
}

double blocks_mean_rate(Shape shape, unsigned lane_bits, std::uint64_t keys) {
  return with_collisions(
      model_block(block_count(shape, lane_bits), shape.num_hashes, lane_bits, static_cast<double>(keys)).mean,
      keys);
}

// A sum over few blocks has a long tail, so one overloaded block is added to the normal bound.
double blocks_ceiling_rate(Shape shape, unsigned lane_bits, std::uint64_t keys) {
  const double blocks = block_count(shape, lane_bits);
  const BlockModel model = model_block(blocks, shape.num_hashes, lane_bits, static_cast<double>(keys));
  const double tail = std::max(0.0, model.worst_rate - model.mean) / blocks;
  return with_collisions(model.mean + kCeilingSigmas * std::sqrt(model.variance / blocks) + tail, keys);
}

std::optional<double> estimate_keys(Shape shape, std::uint64_t ones) {
  if (ones >= shape.bits) return std::nullopt;
  const auto bits = static_cast<double>(shape.bits);
  return std::abs(bits / shape.num_hashes * std::log1p(-static_cast<double>(ones) / bits));
}

double estimate_deviation(Shape shape, std::uint64_t keys) {
  const auto bits = static_cast<double>(shape.bits);
  const double load = static_cast<double>(keys) * shape.num_hashes / bits;
  return std::sqrt(bits * (std::expm1(load) - load)) / shape.num_hashes;
}

}  // namespace bloomtool
