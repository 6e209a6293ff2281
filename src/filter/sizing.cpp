#include "filter/sizing.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <map>
#include <numbers>
#include <numeric>

#include "base/error.h"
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

constexpr std::uint64_t kMaxBits = ClassicProbes::kMaxBits;

[[noreturn]] void fail_too_large() {
  fail(Fault::limit, {"one group's filter would pass the limit of {}", human_bytes(kMaxBits / 8 + 1)},
       {"ask for a smaller size or a higher {}", setting::kP});
}

std::uint64_t whole_bits(double bits) {
  if (bits > static_cast<double>(kMaxBits)) fail_too_large();
  return static_cast<std::uint64_t>(std::ceil(bits));
}

std::vector<std::uint32_t> candidates(const RateModel& model, std::optional<std::uint32_t> fixed,
                                      double most) {
  if (!fixed) return model.hash_counts(static_cast<std::uint32_t>(std::min(most + 3, 64.0)));
  const std::vector<std::uint32_t> all = model.hash_counts(kMaxHashes);
  if (std::find(all.begin(), all.end(), *fixed) != all.end()) return {*fixed};
  std::vector<std::string> choices;
  choices.reserve(all.size());
  for (const std::uint32_t count : all) choices.push_back(std::to_string(count));
  fail(Fault::request, {"this {} layout cannot use {} hashes", model.name(), *fixed},
       {"{} may be {}", setting::kNumHashes,
        all.size() == kMaxHashes ? text("1 to {}", kMaxHashes) : joined(choices, ", ")});
}

// The least size up to `most_bits` that keeps the ceiling, by bisection.
std::optional<Shape> least_size(const RateModel& model, std::uint64_t keys, double p,
                                std::uint32_t num_hashes, std::uint64_t most_bits) {
  assert(p > 0 && p < 1);
  const std::uint64_t unit = model.unit_bits(num_hashes);
  const auto holds = [&](std::uint64_t units) {
    return model.ceiling_rate({units * unit, num_hashes}, keys) <= p;
  };
  std::uint64_t enough = most_bits / unit;
  if (enough == 0 || !holds(enough)) return std::nullopt;
  // No filter beats the information bound.
  const double bound = -static_cast<double>(keys) * std::log2(p) / static_cast<double>(unit);
  auto too_few = static_cast<std::uint64_t>(std::min(bound / 2, static_cast<double>(enough - 1)));
  // `enough` units hold, and `too_few` do not.
  while (enough - too_few > 1) {
    const std::uint64_t middle = std::midpoint(too_few, enough);
    (holds(middle) ? enough : too_few) = middle;
  }
  return Shape{enough * unit, num_hashes};
}

// The best k for a size, which is rounded down to whole units.
Shape shape_for_bits(const RateModel& model, std::uint64_t keys, std::uint64_t bits,
                     std::optional<std::uint32_t> num_hashes) {
  Shape best;
  double best_rate = 2;
  const double bits_per_key = static_cast<double>(bits) / static_cast<double>(keys);
  for (const std::uint32_t count : candidates(model, num_hashes, bits_per_key)) {
    const std::uint64_t unit = model.unit_bits(count);
    if (bits < unit && best.bits > 0) break;
    const Shape shape{std::max(bits / unit * unit, unit), count};
    const double rate = model.ceiling_rate(shape, keys);
    if (rate < best_rate) {
      best = shape;
      best_rate = rate;
    }
  }
  return best;
}

Shape shape_for(const RateModel& model, const SizingRequest& request, std::optional<double> p,
                std::uint64_t capacity, std::uint64_t total_capacity, const RateRule& rule) {
  const std::uint64_t keys = std::max<std::uint64_t>(capacity, 1);
  if (!p)
    return shape_for_bits(model, keys, request.group_bits(capacity, total_capacity), request.num_hashes);
  if (!rule && !request.textbook) return shape_for_rate(model, keys, *p, request.num_hashes);
  check_rate(*p, keys);
  Shape shape = request.textbook ? textbook_shape(keys, *p) : rule(keys, *p);
  if (request.num_hashes) shape.num_hashes = candidates(model, request.num_hashes, 0).front();
  if (request.textbook || *p == request.p.value_or(kDefaultRate)) return shape;
  // Other systems' formulas miss the low rate that is a group's share of p, so they are asked for more keys.
  // Double hashing adds false positives to the model's: about 7 n/m^2 in Spark, which has the most.
  const auto rate = [&] { return model.ceiling_rate(shape, keys) + 16.0 * keys / std::pow(shape.bits, 2); };
  for (std::uint64_t more = keys; rate() > *p; more += more / 16 + 1) shape.bits = rule(more, *p).bits;
  return shape;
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

// The average over B blocks has a variance of Var(R)/B. With few blocks it has a longer tail than a normal
// variable, so the excess of one overloaded block is added. That is an allowance and not a proof: the sizing
// tests check it over thousands of seeds.
double blocks_rate(Shape shape, unsigned lane_bits, std::uint64_t keys, double sigmas) {
  const std::uint64_t whole_blocks = shape.bits / (std::uint64_t{shape.num_hashes} * lane_bits);
  const auto blocks = static_cast<double>(whole_blocks);
  const BlockModel model = model_block(blocks, shape.num_hashes, lane_bits, static_cast<double>(keys));
  if (sigmas == 0) return with_collisions(model.mean, keys);
  const double tail = std::max(0.0, model.worst_rate - model.mean) / blocks;
  return with_collisions(model.mean + sigmas * std::sqrt(model.variance / blocks) + tail, keys);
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

std::vector<std::uint32_t> RateModel::hash_counts(std::uint32_t most) const {
  std::vector<std::uint32_t> counts(std::clamp(most, 1U, kMaxHashes));
  std::iota(counts.begin(), counts.end(), 1);
  return counts;
}

std::optional<double> SizingRequest::group_rate(std::size_t groups) const {
  if (!by_rate()) return std::nullopt;
  return p.value_or(kDefaultRate) / tries /
         static_cast<double>(p_is_overall ? std::max(groups, min_groups) : 1);
}

void SizingRequest::set_rates(FilterBits& filter, std::size_t groups) const {
  filter.p = group_rate(groups);
  filter.overall_p = p_is_overall ? std::optional(p.value_or(kDefaultRate) / tries) : std::nullopt;
  filter.has_default_rate = by_rate() && !p;
}

std::uint64_t SizingRequest::group_bits(std::uint64_t group_capacity, std::uint64_t total_capacity) const {
  assert(!by_rate());
  if (bits) return whole_bits(static_cast<double>(*bits));
  if (bits_per_key) return whole_bits(*bits_per_key * static_cast<double>(group_capacity));
  const double share =
      total_capacity == 0 ? 1 : static_cast<double>(group_capacity) / static_cast<double>(total_capacity);
  return whole_bits(std::floor(8 * static_cast<double>(total_bytes.value_or(0)) * share));
}

std::uint64_t SizingRequest::capacity_for(std::uint64_t keys) const {
  const std::uint64_t wanted = std::max(keys, capacity.value_or(0));
  // The small term keeps 20% of 1,000 from rounding up to 201.
  return wanted + whole_bits(std::max(0.0, static_cast<double>(wanted) * headroom - 1e-6));
}

void check_rate(double p, std::uint64_t keys) {
  if (!(p > 0 && p < 1))
    fail(Fault::request, {"p must lie between 0 and 1, and is {}", p},
         "0.01 means one false positive in 100");
  const double least = 2 * digest_collision_rate(std::max<std::uint64_t>(keys, 1));
  if (p < least) {
    fail(Fault::limit, {"p = {:.4g} is lower than 64-bit digests can deliver", p},
         {"the least for {} is {:.2g}", counted(std::max<std::uint64_t>(keys, 1), "key"), least * 1.05});
  }
}

double textbook_bits(std::uint64_t keys, double p) {
  return -static_cast<double>(keys) * std::log(p) / (std::numbers::ln2 * std::numbers::ln2);
}

Shape textbook_shape(std::uint64_t keys, double p) {
  return {whole_bits(textbook_bits(keys, p)), static_cast<std::uint32_t>(std::ceil(-std::log2(p)))};
}

Shape shape_for_rate(const RateModel& model, std::uint64_t keys, double p,
                     std::optional<std::uint32_t> num_hashes) {
  check_rate(p, keys);
  std::optional<Shape> best;
  // From the top down the best k comes early, and one test then dismisses each of the rest.
  const std::vector<std::uint32_t> counts = candidates(model, num_hashes, -std::log2(p));
  for (auto count = counts.rbegin(); count != counts.rend(); ++count) {
    if (const auto shape = least_size(model, keys, p, *count, best ? best->bits : kMaxBits)) best = shape;
  }
  if (!best) fail_too_large();
  return num_hashes ? *best : shape_for_bits(model, keys, best->bits, std::nullopt);
}

std::vector<Shape> size_groups(const RateModel& model, const SizingRequest& request,
                               std::span<const std::uint64_t> capacities, const RateRule& rule) {
  const std::optional<double> p = request.group_rate(capacities.size());
  const std::uint64_t total = std::accumulate(capacities.begin(), capacities.end(), std::uint64_t{0});
  std::map<std::uint64_t, Shape> known;  // many groups have few different sizes
  std::vector<Shape> shapes;
  for (const std::uint64_t capacity : capacities) {
    const auto [entry, is_new] = known.try_emplace(capacity);
    if (is_new) entry->second = shape_for(model, request, p, capacity, total, rule);
    shapes.push_back(entry->second);
  }
  return shapes;
}

}  // namespace bloomtool
