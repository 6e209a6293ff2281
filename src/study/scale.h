#pragma once

#include <string>
#include <utility>
#include <vector>

#include "study/plot.h"

namespace bloomtool {

// Places an axis's values between two pixel positions, and chooses round numbers to label it with.
class Scale {
 public:
  using Tick = std::pair<double, std::string>;

  Scale(const Axis& axis, std::vector<double> values, double from_pixel, double to_pixel);

  // Values beyond the ends are held at them.
  double pixel(double value) const;
  const std::vector<Tick>& ticks() const { return ticks_; }

 private:
  void fit_linear(double least, double most);
  void fit_log(double least, double most);

  bool is_log_;
  double from_pixel_;
  double to_pixel_;
  double low_ = 0;  // these two are logarithms on a log axis
  double high_ = 1;
  std::vector<Tick> ticks_;
};

}  // namespace bloomtool
