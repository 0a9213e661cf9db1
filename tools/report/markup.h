// What the page and its charts share. Not for use outside this folder.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace hwfs::report {

// The width of every chart, in SVG units; the page scales it to fit.
constexpr double kChartWidth = 560;

// Safe as an element's text, or inside a quoted attribute.
std::string escape(std::string_view text);

// The colour of the n-th series, from a set that colour-blind readers can tell apart.
std::string_view series_colour(size_t index);

// About how wide a label is drawn. SVG cannot measure text before it is shown.
double label_width(std::string_view text);

// `anchor` is "start", "middle" or "end"; `y` is the middle of the line.
std::string label(double x, double y, std::string_view anchor, std::string_view text);

std::string grid_line(double x1, double y1, double x2, double y2);

// A chart with its title, and a legend if it has several series.
std::string figure(std::string_view title, const std::vector<std::string>& series, double height,
                   std::string_view drawing);

}  // namespace hwfs::report
