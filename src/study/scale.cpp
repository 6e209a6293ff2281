#include "study/scale.h"

#include <algorithm>
#include <cmath>

#include "base/text.h"

namespace bloomtool {
namespace {

std::string tick_label(double value) {
  const double size = std::abs(value);
  if (size < 1e-300) return "0";
  if (size >= 1e6) return text("{:.4g}M", value / 1e6);
  if (size >= 1e4) return text("{:.4g}k", value / 1e3);
  return text("{:.5g}", value);
}

}  // namespace

Scale::Scale(const Axis& axis, std::vector<double> values, double from_pixel, double to_pixel)
    : is_log_(axis.is_log), from_pixel_(from_pixel), to_pixel_(to_pixel) {
  if (!axis.categories.empty()) {
    low_ = -0.6;
    high_ = static_cast<double>(axis.categories.size()) - 0.4;
    const std::size_t step = 1 + axis.categories.size() / 21;
    for (std::size_t i = 0; i < axis.categories.size(); i += step) ticks_.emplace_back(i, axis.categories[i]);
    return;
  }
  std::erase_if(values, [&](double value) { return !std::isfinite(value) || (is_log_ && value <= 0); });
  if (values.empty()) values = {1};
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  is_log_ ? fit_log(std::log10(*least), std::log10(*most)) : fit_linear(*least, *most);
}

void Scale::fit_linear(double least, double most) {
  const double span = most > least ? most - least : std::max(std::abs(most), 1e-12);
  low_ = least == 0 ? 0 : least - span / 20;
  high_ = most + span / 20;
  const double decade = std::pow(10, std::floor(std::log10(span / 4)));
  const double step = decade * (span / decade > 16 ? 5 : span / decade > 8 ? 2 : 1);
  for (auto count = static_cast<std::int64_t>(std::ceil(low_ / step));
       static_cast<double>(count) * step <= high_; ++count) {
    ticks_.emplace_back(static_cast<double>(count) * step, tick_label(static_cast<double>(count) * step));
  }
}

void Scale::fit_log(double least, double most) {
  const double margin = std::max({(most - least) / 20, (0.75 - (most - least)) / 2, 0.02});
  low_ = least - margin;
  high_ = most + margin;
  const int step = 1 + static_cast<int>(high_ - low_) / 9;
  for (auto decade = static_cast<int>(std::floor(low_)); decade <= high_; ++decade) {
    for (const int factor : {1, 2, 5}) {
      const double value = factor * std::pow(10, decade);
      const bool is_shown = decade % step == 0 && (factor == 1 || high_ - low_ < 2.5);
      if (is_shown && std::log10(value) >= low_ && std::log10(value) <= high_)
        ticks_.emplace_back(value, tick_label(value));
    }
  }
}

double Scale::pixel(double value) const {
  const double place = is_log_ ? std::log10(std::max(value, 1e-300)) : value;
  return from_pixel_ + std::clamp((place - low_) / (high_ - low_), 0.0, 1.0) * (to_pixel_ - from_pixel_);
}

}  // namespace bloomtool
