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

// How many of m `cells` are hit by t uniform `throws`.
//
// One cell stays empty with chance q = (1 - 1/m)^t, so the mean is m(1 - q). Two given cells both stay empty
// with chance (1 - 2/m)^t = q^2 (1 - 1/(m - 1)^2)^t. Summing the variances and covariances of the cells gives
//
//   variance = m q (1 - q) + m (m - 1) q^2 ((1 - 1/(m - 1)^2)^t - 1).
//
// Both are exact. log1p and expm1 keep the last bracket from cancelling to 0 when m is in the billions.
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

// By the union bound, which errs high.
double with_collisions(double rate, std::uint64_t keys) {
  return std::min(1.0, rate + digest_collision_rate(keys));
}

// Over the binomial load of one block: the rate that the block gives, and how it varies.
struct BlockModel {
  double mean = 1;
  double variance = 0;    // less the part that a fixed total of keys takes away
  double worst_rate = 0;  // of the fullest block that 1 filter in 2,000 has
};

// n keys fall into B blocks, each of L lanes of w bits, and a key sets one bit in each lane of its block.
//
// A block's load j is binomial: P(0) = (1 - 1/B)^n, and P(j + 1) = P(j) (n - j) / ((j + 1)(B - 1)). Given j,
// the lanes' fills X are independent, each the occupancy of w cells by j throws, and a stranger passes the
// block with chance R, the product of the X/w. So
//
//   E[R | j] = (E[X] / w)^L     and     E[R^2 | j] = (E[X^2] / w^2)^L,
//
// which the loop weighs by P(j). The filter's rate is the average of R over the blocks. Their loads are not
// independent, since they add up to n, and so the part of R that is linear in j adds up to a constant. That
// part's variance, Cov(R, j)^2 / Var(j) with Var(j) close to n/B, is taken off.
BlockModel model_block(double blocks, double lanes, double lane_bits, double keys) {
  const double load = keys / blocks;
  // A bit then stays clear with a chance below e^-40, and the rate is 1.
  if (load > 40 * lane_bits) return {};
  const double spread = std::sqrt(load);
  // The loads beyond this weigh less than 10^-30.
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
    // B P(load >= j) bounds the chance that any block holds j keys or more.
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

// A stranger has the digest of one of n keys with a chance of at most n / 2^64.
double digest_collision_rate(std::uint64_t keys) { return static_cast<double>(keys) * 0x1p-64; }

// n keys make kn throws at m bits. If X of those end up set, a stranger's k probes all meet one with chance
// (X/m)^k. That rises with X, so a quantile of X gives the same quantile of the rate; and X, a sum of many
// weakly dependent bits, is close to normal. The mean puts E[X] for X, which is low by a factor of about
// 1 + k(k - 1)/2 Var(X)/E[X]^2: under 1.01 from m = 1,000 at k = 7 and half fill.
double independent_probes_rate(Shape shape, std::uint64_t keys, double sigmas, double penalty) {
  const auto bits = static_cast<double>(shape.bits);
  const double throws = static_cast<double>(keys) * shape.num_hashes;
  const Moments ones = occupancy(bits, throws);
  const double fill = sigmas == 0 ? ones.mean : std::round(ones.mean + sigmas * std::sqrt(ones.variance));
  return with_collisions(std::pow(penalty * std::min({fill, throws, bits}) / bits, shape.num_hashes), keys);
}

// A shard of w bits gets a Poisson number of keys with mean l = nw/m, so its fill X varies more than the
// whole filter's. By the law of total variance,
//
//   Var(X) = the occupancy's variance at kl throws + l d^2,   where d = k (1 - E[X]/w)
//
// is the bits that one more key sets. To second order E[X^k] = E[X]^k (1 + k(k - 1)/2 Var(X)/E[X]^2), and the
// penalty is the k-th root of that bracket. It needs k^2 Var(X) far below E[X]^2, which holds with w = 2^19.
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
  // The variance that S shards really show is off by sqrt(2/S) of itself. The last factor allows for 1.4
  // times that.
  return 1 + (k - 1) / 2 * relative_variance * (1 + 2 / std::sqrt(shards));
}

double blocks_mean_rate(Shape shape, unsigned lane_bits, std::uint64_t keys) {
  return with_collisions(
      model_block(block_count(shape, lane_bits), shape.num_hashes, lane_bits, static_cast<double>(keys)).mean,
      keys);
}

// The average over B blocks has a variance of Var(R)/B. With few blocks it has a longer tail than a normal
// variable, so the excess of one overloaded block is added. That is an allowance and not a proof: the sizing
// tests check it over thousands of seeds.
double blocks_ceiling_rate(Shape shape, unsigned lane_bits, std::uint64_t keys) {
  const double blocks = block_count(shape, lane_bits);
  const BlockModel model = model_block(blocks, shape.num_hashes, lane_bits, static_cast<double>(keys));
  const double tail = std::max(0.0, model.worst_rate - model.mean) / blocks;
  return with_collisions(model.mean + kCeilingSigmas * std::sqrt(model.variance / blocks) + tail, keys);
}

// Solves the mean fill, ones = m (1 - e^(-kn/m)), for n.
std::optional<double> estimate_keys(Shape shape, std::uint64_t ones) {
  if (ones >= shape.bits) return std::nullopt;
  const auto bits = static_cast<double>(shape.bits);
  return std::abs(bits / shape.num_hashes * std::log1p(-static_cast<double>(ones) / bits));
}

// With t = kn/m, the occupancy's variance tends to m e^-t (1 - (1 + t) e^-t) for large m, and one more set
// bit moves the estimate by e^t / k. So the estimate's variance is m (e^t - 1 - t) / k^2.
double estimate_deviation(Shape shape, std::uint64_t keys) {
  const auto bits = static_cast<double>(shape.bits);
  const double load = static_cast<double>(keys) * shape.num_hashes / bits;
  return std::sqrt(bits * (std::expm1(load) - load)) / shape.num_hashes;
}

}  // namespace bloomtool
