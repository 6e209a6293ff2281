#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "filter/filter_bits.h"

namespace bloomtool {

// False-positive rates in theory, each of which includes collisions of 64-bit digests; and sizing by them.

// A standard normal variable stays below this 999 times in 1,000.
inline constexpr double kCeilingSigmas = 3.0903;

double digest_collision_rate(std::uint64_t keys);

// k independent probes over all m bits. `sigmas` raises the fill above its mean, and `penalty` scales it.
double independent_probes_rate(Shape shape, std::uint64_t keys, double sigmas, double penalty = 1);
// The penalty for confining each key to one classic shard.
double shard_penalty(Shape shape, std::uint64_t keys);
// One probe in each lane of a block.
double blocks_rate(Shape shape, unsigned lane_bits, std::uint64_t keys, double sigmas);

// -(m/k) ln(1 - ones/m), or nothing when every bit is set.
std::optional<double> estimate_keys(Shape shape, std::uint64_t ones);
// The standard deviation of that estimate.
double estimate_deviation(Shape shape, std::uint64_t keys);

// What sizing needs to know of a filter that has m bits and k probes.
class RateModel {
 public:
  virtual ~RateModel() = default;

  virtual std::string_view name() const = 0;
  // The false-positive rate of `keys` distinct keys, that many standard deviations above its mean. It must
  // not rise with m, since sizing bisects.
  virtual double rate(Shape shape, std::uint64_t keys, double sigmas) const = 0;
  double mean_rate(Shape shape, std::uint64_t keys) const { return rate(shape, keys, 0); }
  // What 999 of 1,000 seeds stay at or below.
  double ceiling_rate(Shape shape, std::uint64_t keys) const { return rate(shape, keys, kCeilingSigmas); }
  // The numbers of hashes that it has, in rising order, up to about `most`. By default it has all.
  virtual std::vector<std::uint32_t> hash_counts(std::uint32_t most) const;
  // Sizes are multiples of this.
  virtual std::uint64_t unit_bits(std::uint32_t /*num_hashes*/) const { return 1; }
};

// At most one of p, bits_per_key, total_bytes and bits is set. With none, p is kDefaultRate.
struct SizingRequest {
  std::optional<double> p;
  std::optional<double> bits_per_key;
  std::optional<std::uint64_t> total_bytes;
  std::optional<std::uint64_t> bits;  // for each group
  bool p_is_overall = false;
  std::size_t min_groups = 1;  // an overall p is shared among at least this many
  unsigned tries = 1;          // any p is shared among this many lookups
  bool textbook = false;
  std::optional<std::uint32_t> num_hashes;
  std::optional<std::uint64_t> capacity;  // for each group
  double headroom = 0;

  bool by_rate() const { return !bits_per_key && !total_bytes && !bits; }
  // The ceiling for one lookup in each of `groups` groups, or nothing when a size was asked for.
  std::optional<double> group_rate(std::size_t groups) const;
  // Notes the rates in a filter that has that many groups.
  void set_rates(FilterBits& filter, std::size_t groups) const;
  // The bits granted to a group with `capacity` out of all groups' `total_capacity`. Only for a size.
  std::uint64_t group_bits(std::uint64_t capacity, std::uint64_t total_capacity) const;
  std::uint64_t capacity_for(std::uint64_t keys) const;
};

// Throws unless p is in (0, 1) and within the reach of 64-bit digests of `keys` keys.
void check_rate(double p, std::uint64_t keys);

// -n ln p / ln² 2
double textbook_bits(std::uint64_t keys, double p);
// m = ceil(textbook_bits) and k = ceil(-log2 p).
Shape textbook_shape(std::uint64_t keys, double p);

// The smallest m, with its best k, whose own rate is at most p for 999 of 1,000 seeds.
Shape shape_for_rate(const RateModel& model, std::uint64_t keys, double p,
                     std::optional<std::uint32_t> num_hashes = {});

// Another system's way from n and p to a shape.
using RateRule = std::function<Shape(std::uint64_t keys, double p)>;

std::vector<Shape> size_groups(const RateModel& model, const SizingRequest& request,
                               std::span<const std::uint64_t> capacities, const RateRule& rule = {});

}  // namespace bloomtool
