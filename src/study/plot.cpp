#include "study/study.h"

#include <array>
#include <cmath>

#include "base/error.h"
#include "base/text.h"
#include "os/output.h"

namespace bloomtool {
namespace {

std::string tick_label(double value) {
  const double size = std::abs(value);
  if (size < 1e-300) return "0";
  if (size >= 1e6) return text("{:.4g}M", value / 1e6);
  if (size >= 1e4) return text("{:.4g}k", value / 1e3);
  return text("{:.5g}", value);
}

// Places an axis's values between two pixel positions, and chooses round numbers to label it with.
class Scale {
 public:
  using Tick = std::pair<double, std::string>;

  Scale(const Axis& axis, std::vector<double> values, double from_pixel, double to_pixel)
      : is_log_(axis.is_log), from_pixel_(from_pixel), to_pixel_(to_pixel) {
    if (!axis.categories.empty()) {
      low_ = -0.6;
      high_ = static_cast<double>(axis.categories.size()) - 0.4;
      const std::size_t step = 1 + axis.categories.size() / 21;
      for (std::size_t i = 0; i < axis.categories.size(); i += step)
        ticks_.emplace_back(i, axis.categories[i]);
      return;
    }
    std::erase_if(values, [&](double value) { return !std::isfinite(value) || (is_log_ && value <= 0); });
    if (values.empty()) values = {1};
    const auto [least, most] = std::minmax_element(values.begin(), values.end());
    is_log_ ? fit_log(std::log10(*least), std::log10(*most)) : fit_linear(*least, *most);
  }

  // Values beyond the ends are held at them.
  double pixel(double value) const {
    const double place = is_log_ ? std::log10(std::max(value, 1e-300)) : value;
    return from_pixel_ + std::clamp((place - low_) / (high_ - low_), 0.0, 1.0) * (to_pixel_ - from_pixel_);
  }

  const std::vector<Tick>& ticks() const { return ticks_; }

 private:
  void fit_linear(double least, double most) {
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

  void fit_log(double least, double most) {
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

  bool is_log_;
  double from_pixel_;
  double to_pixel_;
  double low_ = 0;  // these two are logarithms on a log axis
  double high_ = 1;
  std::vector<Tick> ticks_;
};

// Okabe and Ito's palette, which readers with any kind of colour blindness can tell apart. Marks differ too.
constexpr std::array<std::string_view, 8> kColours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                                   "#e69f00", "#56b4e9", "#000000", "#777777"};
constexpr std::array<std::string_view, 4> kShapes{
    "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0", "m-3.2-3.2h6.4v6.4h-6.4z",
    "m0-4.5l4.5 4.5l-4.5 4.5l-4.5-4.5z", "m0-4.5l4.2 7.5h-8.4z"};
constexpr double kCharacterWidth = 6.8;
constexpr double kLegendRow = 19;

std::string escaped(std::string_view words) {
  std::string out;
  for (const char c : printable(words))
    out += c == '<' ? "&lt;" : c == '>' ? "&gt;" : c == '&' ? "&amp;" : std::string(1, c);
  return out;
}

std::string label(double x, double y, std::string_view words,
                  std::string_view style = R"(text-anchor="middle")") {
  return text("<text x=\"{:.1f}\" y=\"{:.1f}\" {}>{}</text>\n", x, y, style, escaped(words));
}

std::string stroke(std::string_view path, std::string_view colour, std::string_view style = "") {
  return text("<path d=\"{}\" fill=\"none\" stroke=\"{}\" {}/>\n", path, colour, style);
}

std::string_view colour_of(const Series& series) { return kColours[series.colour % kColours.size()]; }

std::string line_of(const Series& series, std::string_view path) {
  if (series.mark != Mark::joined_dots && series.mark != Mark::line && series.mark != Mark::dashes) return "";
  return stroke(
      path, colour_of(series),
      series.mark == Mark::dashes ? R"(stroke-width="1.4" stroke-dasharray="5 4")" : R"(stroke-width="1.6")");
}

std::string marker(const Series& series, double x, double y, bool is_upper_bound) {
  const std::string at = text("M{:.1f} {:.1f}", x, y);
  if (is_upper_bound) return stroke(at + "m-4.5 0h9l-4.5 8z", colour_of(series), R"(stroke-width="1.3")");
  if (series.mark == Mark::star)
    return stroke(at + "m-9 0a9 9 0 1 0 18 0a9 9 0 1 0-18 0", colour_of(series), R"(stroke-width="1.8")");
  if (series.mark == Mark::line || series.mark == Mark::dashes) return "";
  const std::string_view shape =
      series.mark == Mark::bars ? "m-6-5h12v10h-12z" : kShapes[series.colour % kShapes.size()];
  return text("<path d=\"{}{}\" fill=\"{}\"/>\n", at, shape, colour_of(series));
}

class PanelPainter {
 public:
  PanelPainter(const Panel& panel, double left, double top, double width, double height)
      : panel_(panel),
        left_(left + 76),
        right_(left + width - 16),
        top_(top + 30),
        bottom_(top + height - 48),
        x_(panel.x, values(false), left_, right_),
        y_(panel.y, values(true), bottom_, top_) {}

  std::string paint() const {
    std::string out =
        label((left_ + right_) / 2, top_ - 10, panel_.title, R"(text-anchor="middle" font-weight="bold")");
    for (const auto& [value, name] : y_.ticks()) {
      out += stroke(text("M{:.1f} {:.1f}H{:.1f}", left_, y_.pixel(value), right_), "#e4e4e4");
      out += label(left_ - 6, y_.pixel(value) + 4, name, R"(text-anchor="end" font-size="11")");
    }
    for (const auto& [value, name] : x_.ticks()) {
      out += stroke(text("M{:.1f} {:.1f}v4", x_.pixel(value), bottom_), "#444");
      out += label(x_.pixel(value), bottom_ + 17, fitted(name), R"(text-anchor="middle" font-size="11")");
    }
    out += stroke(text("M{:.1f} {:.1f}V{:.1f}H{:.1f}", left_, top_, bottom_, right_), "#444");
    out += label((left_ + right_) / 2, bottom_ + 36, panel_.x.label);
    out += label(-(top_ + bottom_) / 2, left_ - 60, panel_.y.label,
                 R"svg(text-anchor="middle" transform="rotate(-90)")svg");
    for (const Series& series : panel_.series) out += paint_series(series);
    return out;
  }

 private:
  std::vector<double> values(bool of_y) const {
    std::vector<double> all;
    for (const Series& series : panel_.series) {
      if (of_y && series.mark == Mark::bars) all.push_back(0);
      for (const Point& point : series.points) {
        all.push_back(of_y ? point.y : point.x);
        if (of_y && point.low != point.high) all.insert(all.end(), {point.low, point.high});
      }
    }
    return all;
  }

  // A category's name, cut to fit between ticks.
  std::string fitted(const std::string& name) const {
    const auto length =
        static_cast<std::size_t>((right_ - left_) / static_cast<double>(x_.ticks().size()) / 6.6);
    if (panel_.x.categories.empty() || name.size() <= length) return name;
    std::size_t end = std::max<std::size_t>(length, 2) - 1;
    while (end > 0 && (name[end] & 0xc0) == 0x80) --end;
    return name.substr(0, end) + "…";
  }

  std::string paint_series(const Series& series) const {
    std::string path;
    if (series.mark == Mark::specks) {
      for (const Point& point : series.points)
        path += text("M{:.0f} {:.0f}h1.5", x_.pixel(point.x), y_.pixel(point.y));
      return stroke(path, colour_of(series), R"(stroke-width="1.5")");
    }
    std::string marks;
    for (const Point& point : series.points) {
      const double x = x_.pixel(point.x);
      const double y = y_.pixel(point.y);
      if (!point.is_upper_bound) path += text("{}{:.1f} {:.1f}", path.empty() ? 'M' : 'L', x, y);
      if (series.mark == Mark::bars) {
        const double half = 0.3 * (x_.pixel(1) - x_.pixel(0));
        marks += text("<path d=\"M{:.1f} {:.1f}H{:.1f}V{:.1f}H{:.1f}z\" fill=\"{}\"/>\n", x - half, y,
                      x + half, bottom_, x - half, colour_of(series));
      } else {
        marks += marker(series, x, y, point.is_upper_bound);
      }
      if (point.low != point.high) {
        marks += stroke(
            text("M{0:.1f} {1:.1f}h6m-3 0V{2:.1f}m-3 0h6", x - 3, y_.pixel(point.low), y_.pixel(point.high)),
            colour_of(series));
      }
    }
    return (path.empty() ? "" : line_of(series, path)) + marks;
  }

  const Panel& panel_;
  double left_;
  double right_;
  double top_;
  double bottom_;
  Scale x_;
  Scale y_;
};

// One legend for the whole figure, under its title. Moves `bottom` past it.
std::string paint_legend(const Figure& figure, double width, double& bottom) {
  std::vector<Series> entries;
  bool has_bounds = false;
  for (const Panel& panel : figure.panels) {
    for (const Series& series : panel.series) {
      if (!series.name.empty() && std::ranges::count(entries, series.name, &Series::name) == 0)
        entries.push_back({series.name, series.mark, series.colour, {}});
      has_bounds |= std::ranges::any_of(series.points, &Point::is_upper_bound);
    }
  }
  if (has_bounds)
    entries.push_back({"no hit seen: upper bound", Mark::dots, 7, {Point{.is_upper_bound = true}}});
  std::string out;
  double x = width;
  for (const Series& entry : entries) {
    const double length = 48 + kCharacterWidth * static_cast<double>(entry.name.size());
    if (x + length > width) {
      x = 24;
      bottom += kLegendRow;
    }
    out += line_of(entry, text("M{:.1f} {:.1f}h24", x, bottom - 4)) +
           marker(entry, x + 12, bottom - 4, !entry.points.empty());
    out += label(x + 30, bottom, entry.name, "");
    x += length;
  }
  return out;
}

std::string render_svg(const Figure& figure) {
  const std::size_t columns = std::clamp<std::size_t>(figure.panels.size(), 1, figure.columns);
  const double width = static_cast<double>(columns) * figure.panel_width;
  double top = 32;
  std::string body =
      label(width / 2, 25, figure.title, R"(text-anchor="middle" font-size="15" font-weight="bold")");
  for (const std::string& warning : figure.warnings) {
    top += kLegendRow;
    body += label(width / 2, top - 4, warning,
                  R"(text-anchor="middle" font-size="14" font-weight="bold" fill="#c00")");
  }
  body += paint_legend(figure, width, top);
  top += 8;
  for (std::size_t i = 0; i < figure.panels.size(); ++i) {
    if (i > 0 && i % columns == 0) top += figure.panel_height;
    body += PanelPainter(figure.panels[i], static_cast<double>(i % columns) * figure.panel_width, top,
                         figure.panel_width, figure.panel_height)
                .paint();
  }
  return text(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{0:.0f}\" height=\"{1:.0f}\" viewBox=\"0 0 {0:.0f} "
      "{1:.0f}\" "
      "font-family=\"sans-serif\" font-size=\"12\" fill=\"#222\">\n<title>{2}</title>\n"
      "<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{3}</svg>\n",
      width, top + figure.panel_height, escaped(figure.title), body);
}

}  // namespace

void save_plot(const std::string& path, const Figure& figure) {
  OutputFile file(path);
  try {
    file.write(render_svg(figure));
  } catch (const ClosedPipe&) {
    return;  // the command's verdict still stands
  }
  file.commit();
}

}  // namespace bloomtool
