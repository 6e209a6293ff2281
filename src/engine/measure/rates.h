#pragma once

#include <cstdint>

namespace bloomtool {

struct Interval {
  double low = 0;
  double high = 1;
};

// False positives among probes.
struct Rate {
  std::uint64_t tested = 0;
  std::uint64_t hits = 0;

  double value() const { return tested == 0 ? 0 : static_cast<double>(hits) / static_cast<double>(tested); }
  Rate& operator+=(const Rate& more) {
    tested += more.tested;
    hits += more.hits;
    return *this;
  }
  // Wilson's score interval, which stays honest at 0 hits.
  Interval interval(double confidence = 0.95) const;
  // The chance of this many hits or more, were the true rate p.
  double chance_of_as_many(double p) const;
};

// The z for which a standard normal variable lies within ±z with that confidence.
double normal_bound(double confidence);

}  // namespace bloomtool
