#include "engine/measure/rates.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace bloomtool {

double normal_bound(double confidence) {
  double z = 0;
  // Newton's method, which climbs steadily to the root since erf is concave here.
  for (int step = 0; step < 60; ++step) {
    const double excess = std::erf(z / std::numbers::sqrt2) - confidence;
    if (std::abs(excess) < 1e-13) break;
    z -= excess / (std::sqrt(2 / std::numbers::pi) * std::exp(-z * z / 2));
  }
  return z;
}

Interval Rate::interval(double confidence) const {
  if (tested == 0) return {};
  const double z = normal_bound(confidence);
  const auto n = static_cast<double>(tested);
  const double centre = value() + z * z / (2 * n);
  const double half_width = z * std::sqrt(value() * (1 - value()) / n + z * z / (4 * n * n));
  const double scale = 1 + z * z / n;
  return {hits == 0 ? 0 : (centre - half_width) / scale, hits == tested ? 1 : (centre + half_width) / scale};
}

double Rate::chance_of_as_many(double p) const {
  const auto n = static_cast<double>(tested);
  const auto k = static_cast<double>(hits);
  // At or below the mean it is a half or more, and no caller needs to know how much more.
  if (k <= n * p) return 1;
  double term = std::exp(std::lgamma(n + 1) - std::lgamma(k + 1) - std::lgamma(n - k + 1) + k * std::log(p) +
                         (n - k) * std::log1p(-p));
  double sum = 0;
  for (std::uint64_t count = hits; count <= tested && term > sum * 1e-9; ++count) {
    sum += term;
    term *= static_cast<double>(tested - count) / static_cast<double>(count + 1) * p / (1 - p);
  }
  return std::min(sum, 1.0);
}

}  // namespace bloomtool
