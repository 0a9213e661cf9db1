// Bar and line charts, drawn as SVG. All text is plain text. A value that an axis cannot show is left out.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace hwfs::report {

struct Whisker {
  double low = 0;
  double high = 0;
};

struct Bar {
  double value = 0;
  std::optional<Whisker> range;  // Drawn as a whisker.
};

struct BarGroup {
  std::string label;
  std::vector<Bar> bars;  // In the order of the chart's series.
};

// Horizontal bars from zero, each with its value written beside it.
struct BarChart {
  std::string title;
  std::string value_label;
  std::vector<std::string> series;
  std::vector<BarGroup> groups;
};

struct Tick {
  double value = 0;
  std::string label;
};

struct Axis {
  std::string label;
  bool logarithmic = false;
  std::vector<Tick> marks;  // In place of round numbers. They enclose all the values.
};

struct Point {
  double x = 0;
  double y = 0;
};

struct Line {
  std::string name;
  std::vector<Point> points;
  bool joined = true;  // False draws the points alone, as for measurements beside a model's curve.
};

struct LineChart {
  std::string title;
  Axis x;
  Axis y;
  std::vector<Line> lines;
};

// A <figure> element, which Page styles.
std::string draw(const BarChart& chart);
std::string draw(const LineChart& chart);

}  // namespace hwfs::report
