#include <fmt/core.h>

#include <algorithm>

#include "tools/report/chart.h"
#include "tools/report/markup.h"
#include "tools/report/scale.h"

namespace hwfs::report {
namespace {

constexpr double kLeft = 84;
constexpr double kRight = kChartWidth - 32;
constexpr double kTop = 10;
constexpr double kBottom = 280;

std::vector<double> coordinates(const LineChart& chart, double Point::* coordinate) {
  std::vector<double> values;
  for (const Line& line : chart.lines) {
    for (const Point& point : line.points) values.push_back(point.*coordinate);
  }
  return values;
}

Scale scale_for(const Axis& axis, const std::vector<double>& values, double first_place, double last_place) {
  Scale scale(values, axis.logarithmic, first_place, last_place);
  std::vector<double> ticks;
  std::ranges::transform(axis.marks, std::back_inserter(ticks), &Tick::value);
  scale.use_ticks(ticks);
  return scale;
}

std::string tick_text(const Axis& axis, double tick) {
  const auto mark = std::ranges::find(axis.marks, tick, &Tick::value);
  return mark != axis.marks.end() ? mark->label : format_value(tick);
}

std::string draw_axes(const LineChart& chart, const Scale& across, const Scale& up) {
  std::string axes = label((kLeft + kRight) / 2, kBottom + 34, "middle", chart.x.label);
  axes += fmt::format(R"svg(<g transform="rotate(-90)">{}</g>)svg",
                      label(-(kTop + kBottom) / 2, 10, "middle", chart.y.label));
  for (const double tick : across.ticks()) {
    const double x = across.place(tick);
    axes += grid_line(x, kTop, x, kBottom) + label(x, kBottom + 14, "middle", tick_text(chart.x, tick));
  }
  for (const double tick : up.ticks()) {
    const double y = up.place(tick);
    axes += grid_line(kLeft, y, kRight, y) + label(kLeft - 6, y, "end", tick_text(chart.y, tick));
  }
  return axes;
}

std::string draw_line(const Line& line, std::string_view colour, const Scale& across, const Scale& up) {
  // More markers than this would hide the curve.
  constexpr size_t kMostMarkers = 50;
  const bool marked = !line.joined || line.points.size() <= kMostMarkers;
  // Lone points are rings, so that a line which passes through them does not hide them.
  const std::string style = line.joined ? fmt::format(R"(r="3.5" fill="{}")", colour)
                                        : fmt::format(R"(r="6.5" fill="none" stroke="{}" stroke-width="2")", colour);
  std::string path;
  std::string markers;
  for (const Point& point : line.points) {
    if (!across.shows(point.x) || !up.shows(point.y)) continue;
    const double x = across.place(point.x);
    const double y = up.place(point.y);
    if (line.joined) path += fmt::format("{:.1f},{:.1f} ", x, y);
    if (!marked) continue;
    markers += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" {}><title>{}: {}, {}</title></circle>)", x, y, style,
                           escape(line.name), format_value(point.x), format_value(point.y));
  }
  return fmt::format(R"(<polyline points="{}" fill="none" stroke="{}" stroke-width="2"/>{})", path, colour, markers);
}

}  // namespace

std::string draw(const LineChart& chart) {
  const Scale across = scale_for(chart.x, coordinates(chart, &Point::x), kLeft, kRight);
  const Scale up = scale_for(chart.y, coordinates(chart, &Point::y), kBottom, kTop);
  std::string drawing = draw_axes(chart, across, up);
  std::vector<std::string> names;
  for (const Line& line : chart.lines) {
    drawing += draw_line(line, series_colour(names.size()), across, up);
    names.push_back(line.name);
  }
  return figure(chart.title, names, kBottom + 46, drawing);
}

}  // namespace hwfs::report
