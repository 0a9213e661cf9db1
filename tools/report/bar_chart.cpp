#include <fmt/core.h>

#include <algorithm>

#include "tools/report/chart.h"
#include "tools/report/markup.h"
#include "tools/report/scale.h"

namespace hwfs::report {
namespace {

constexpr double kBarHeight = 14;
constexpr double kGroupGap = 10;
constexpr double kTextGap = 6;
constexpr double kValueRoom = 64;

Scale value_scale(const BarChart& chart, double left) {
  std::vector<double> values;
  for (const BarGroup& group : chart.groups) {
    for (const Bar& bar : group.bars) {
      values.push_back(bar.value);
      if (bar.range) values.insert(values.end(), {bar.range->low, bar.range->high});
    }
  }
  return {values, false, left, kChartWidth - kValueRoom};
}

std::string draw_bar(const Bar& bar, size_t series, double top, const Scale& scale) {
  if (!scale.shows(bar.value)) return "";
  const double left = scale.place(std::min(0.0, bar.value));
  double right = scale.place(std::max(0.0, bar.value));
  const double middle = top + kBarHeight / 2;
  std::string drawing = fmt::format(R"(<rect x="{:.1f}" y="{}" width="{:.1f}" height="{}" fill="{}"/>)", left, top + 1,
                                    right - left, kBarHeight - 2, series_colour(series));
  if (bar.range && scale.shows(bar.range->low) && scale.shows(bar.range->high)) {
    drawing += fmt::format(R"(<path d="M{:.1f} {}v8m0 -4H{:.1f}m0 -4v8" stroke="#222" fill="none"/>)",
                           scale.place(bar.range->low), middle - 4, scale.place(bar.range->high));
    right = std::max(right, scale.place(bar.range->high));
  }
  return drawing + label(right + kTextGap, middle, "start", format_value(bar.value));
}

// A label too long for the margin is squeezed into it.
std::string draw_group_label(const std::string& text, double right, double middle) {
  const double squeeze = std::min(1.0, right / std::max(1.0, label_width(text)));
  return fmt::format(R"svg(<g transform="translate({} {}) scale({:.3f})">{}</g>)svg", right, middle, squeeze,
                     label(0, 0, "end", text));
}

}  // namespace

std::string draw(const BarChart& chart) {
  double margin = kValueRoom / 2;
  for (const BarGroup& group : chart.groups) margin = std::max(margin, label_width(group.label));
  margin = std::min(margin, kChartWidth / 2);
  const Scale scale = value_scale(chart, margin + kTextGap);

  std::string bars;
  double y = kGroupGap / 2;
  for (const BarGroup& group : chart.groups) {
    const double height = kBarHeight * static_cast<double>(std::max<size_t>(1, group.bars.size()));
    bars += draw_group_label(group.label, margin, y + height / 2);
    for (size_t i = 0; i < group.bars.size(); ++i) {
      bars += draw_bar(group.bars[i], i, y + kBarHeight * static_cast<double>(i), scale);
    }
    y += height + kGroupGap;
  }

  std::string axis = label((margin + kChartWidth - kValueRoom) / 2, y + 30, "middle", chart.value_label);
  for (const double tick : scale.ticks()) {
    const double x = scale.place(tick);
    axis += grid_line(x, 0, x, y) + label(x, y + 10, "middle", format_value(tick));
  }
  return figure(chart.title, chart.series, y + 42, axis + bars);
}

}  // namespace hwfs::report
