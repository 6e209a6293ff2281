#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace bloomtool {

struct Point {
  double x = 0;
  double y = 0;
  // Both 0 for no interval.
  double low = 0;
  double high = 0;
  bool is_upper_bound = false;  // nothing was seen, and the truth lies below y
};

enum class Mark : std::uint8_t { dots, joined_dots, line, dashes, bars, specks, star };

struct Series {
  std::string name;  // empty to stay out of the legend
  Mark mark = Mark::dots;
  std::size_t colour = 0;
  std::vector<Point> points;
};

struct Axis {
  std::string label;
  bool is_log = false;
  // Names for the positions 0, 1, 2...
  std::vector<std::string> categories{};
};

struct Panel {
  std::string title;
  Axis x;
  Axis y;
  std::vector<Series> series{};
};

struct Figure {
  std::string title;
  std::vector<Panel> panels{};
  std::size_t columns = 2;
  double panel_width = 480;
  double panel_height = 340;
  std::vector<std::string> warnings{};  // in red, under the title
};

std::string render_svg(const Figure& figure);
void save_plot(const std::string& path, const Figure& figure);

}  // namespace bloomtool
