#include <algorithm>
#include <cmath>

#include "device/base/error.h"
#include "device/base/parse.h"
#include "device/base/size.h"
#include "tools/sim/output/reports.h"

namespace hwfs::sim {
namespace {

using report::LineChart;

// Nothing unless every value is a number or a size.
std::optional<std::vector<double>> numbers_of(const SweptParameter& parameter) {
  std::vector<double> numbers;
  for (const std::string_view text : parameter.values) {
    const std::optional<double> number = to_number<double>(text);
    if (code_of([&] { numbers.push_back(number ? *number : static_cast<double>(parse_size(text))); }) != 0)
      return std::nullopt;
  }
  return numbers;
}

bool spans(const std::vector<double>& values, double ratio) {
  return !values.empty() && std::ranges::min(values) > 0 &&
         std::ranges::max(values) >= ratio * std::ranges::min(values);
}

// The first parameter runs along the axis, and each combination of the others has a line.
LineChart line_chart(const Sweep& sweep, const Metric& metric, const std::vector<double>& places) {
  const SweptParameter& parameter = sweep.parameters.front();
  LineChart chart{fmt::format("{} by {}", metric.label, parameter.key),
                  {parameter.key, spans(places, 8)},
                  {std::string(metric.label)}};
  for (size_t i = 0; i < places.size() && places.size() <= 12; ++i) {
    chart.x.marks.push_back({places[i], parameter.values[i]});
  }
  std::vector<double> heights;
  for (size_t i = 0; i < sweep.points.size(); ++i) {
    if (i % places.size() == 0) chart.lines.push_back({sweep.label(sweep.points[i], 1)});
    if (const std::optional<double> value = metric.of(sweep.points[i].outcome)) {
      chart.lines.back().points.push_back({places[i % places.size()], heights.emplace_back(*value * metric.scale)});
    }
  }
  for (report::Line& line : chart.lines) std::ranges::sort(line.points, {}, &report::Point::x);
  chart.y.logarithmic = spans(heights, 100);
  return chart;
}

report::BarChart bar_chart(const Sweep& sweep, const Metric& metric) {
  const SweptParameter& parameter = sweep.parameters.front();
  report::BarChart chart{fmt::format("{} by {}", metric.label, parameter.key), std::string(metric.label)};
  for (const std::string& value : parameter.values) chart.groups.push_back({value});
  for (size_t i = 0; i < sweep.points.size(); ++i) {
    if (i % chart.groups.size() == 0) chart.series.push_back(sweep.label(sweep.points[i], 1));
    const double value = metric.of(sweep.points[i].outcome).value_or(std::nan(""));
    chart.groups[i % chart.groups.size()].bars.push_back({value * metric.scale});
  }
  return chart;
}

void add_interval_charts(report::Page& page, const Outcome& outcome) {
  report::Line speed{"MB/s"};
  report::Line amplification{"write amplification"};
  double moved_mb = 0;
  for (const Interval& interval : outcome.intervals) {
    const double mb = static_cast<double>(interval.bytes) / 1e6;
    moved_mb += mb;
    speed.points.push_back({moved_mb, mb / interval.seconds});
    if (interval.flash && interval.flash->host_bytes > 0) {
      amplification.points.push_back({moved_mb, interval.flash->write_amplification()});
    }
  }
  for (const report::Line& line : {speed, amplification}) {
    if (line.points.size() > 1)
      page.add(LineChart{line.name + " as the run goes on", {"MB moved"}, {line.name}, {line}});
  }
}

}  // namespace

void add_charts(report::Page& page, const Sweep& sweep) {
  if (sweep.parameters.empty()) return add_interval_charts(page, sweep.points.front().outcome);
  const std::optional<std::vector<double>> places = numbers_of(sweep.parameters.front());
  for (const Metric& metric : metrics_shown(sweep)) {
    places ? page.add(line_chart(sweep, metric, *places)) : page.add(bar_chart(sweep, metric));
  }
}

}  // namespace hwfs::sim
