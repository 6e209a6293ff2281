#include "study/study.h"

#include <algorithm>
#include <cmath>

namespace bloomtool {

Sample::Sample(std::span<const double> values) : count(static_cast<double>(values.size())) {
  for (const double value : values) mean += value / count;
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  deviation = count > 1 ? std::sqrt(squares / (count - 1)) : 0;
}

double Sample::margin(double confidence) const {
  return normal_bound(confidence) * deviation / std::sqrt(count);
}

Measured::Measured(std::span<const Rate> trials, double confidence) {
  std::vector<double> rates;
  for (const Rate& trial : trials) {
    total += trial;
    rates.push_back(trial.value());
  }
  interval = total.interval(confidence);
  const double margin = Sample(rates).margin(confidence);
  interval = {std::max(0.0, std::min(interval.low, total.value() - margin)),
              std::min(1.0, std::max(interval.high, total.value() + margin))};
}

Point Measured::at(double x) const {
  return total.hits == 0 ? Point{x, interval.high, 0, 0, true}
                         : Point{x, total.value(), interval.low, interval.high, false};
}

double textbook_rate(double bits_per_key, double num_hashes) {
  return std::pow(-std::expm1(-num_hashes / bits_per_key), num_hashes);
}

}  // namespace bloomtool
