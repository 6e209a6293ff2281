#include "filter/sizing.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <map>
#include <numbers>
#include <numeric>

#include "base/error.h"
#include "filter/error_models.h"
#include "simd/probes.h"

namespace bloomtool {
namespace {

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

Shape shape_for(const RateModel& model, const SizingRequest& request, std::optional<double> p,
                std::uint64_t capacity, std::uint64_t total_capacity, const RateRule& rule) {
  const std::uint64_t keys = std::max<std::uint64_t>(capacity, 1);
  if (!p)
    return shape_for_bits(model, keys, request.group_bits(capacity, total_capacity), request.num_hashes);
  if (!rule && !request.textbook) return shape_for_rate(model, keys, *p, request.num_hashes);
  check_rate(*p, keys);
  Shape shape = request.textbook ? textbook_shape(keys, *p) : rule(keys, *p);
  if (request.num_hashes) shape.num_hashes = candidates(model, request.num_hashes, 0).front();
  return shape;
}

}  // namespace

std::optional<double> SizingRequest::group_rate(std::size_t groups) const {
  if (!by_rate()) return std::nullopt;
  return p.value_or(kDefaultRate) / static_cast<double>(p_is_overall ? std::max<std::size_t>(groups, 1) : 1);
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
  return num_hashes ? *best : shape_for_bits(model, keys, best->bits);
}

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
