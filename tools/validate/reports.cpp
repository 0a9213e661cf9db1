#include "tools/validate/reports.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>

namespace hwfs::validate {
namespace {

// The results of one system and topic.
using Group = std::vector<Result>;

std::vector<Group> groups_of(const Validation& validation) {
  std::vector<Group> groups;
  for (const Result& result : validation.results) {
    const auto group = std::ranges::find_if(groups, [&](const Group& known) {
      return known[0].figure.system == result.figure.system && known[0].figure.topic == result.figure.topic;
    });
    (group == groups.end() ? groups.emplace_back() : *group).push_back(result);
  }
  std::ranges::stable_sort(groups, {}, [](const Group& group) { return group[0].figure.system; });
  return groups;
}

std::string value_label(const Figure& figure) {
  return figure.unit.empty() ? figure.topic : fmt::format("{} ({})", figure.topic, figure.unit);
}

std::string format_modelled(double value) {
  return std::abs(value) < 1e4 ? fmt::format("{:.4g}", value) : fmt::format("{:.0f}", value);
}

std::string format_published(const Figure& figure) {
  const char* limit = figure.claim == Claim::at_most ? "<= " : figure.claim == Claim::at_least ? ">= " : "";
  return fmt::format("{}{:.7g}", limit, figure.published);
}

report::Table table_of(const Group& group) {
  report::Table table{{value_label(group[0].figure), "Published", "Modelled", "Error", "Bound", "Verdict"}};
  for (const Result& result : group) {
    const Figure& figure = result.figure;
    table.rows.push_back({figure.name, format_published(figure), format_modelled(result.modelled),
                          fmt::format("{:+.1f}%", 100 * result.error()), fmt::format("{:g}%", 100 * figure.bound),
                          result.is_marked() ? "marked"
                          : result.fails()   ? "FAILS"
                                             : "ok"});
  }
  return table;
}

std::vector<std::string> notes_on(const Group& group) {
  std::vector<std::string> notes;
  for (const Result& result : group) {
    if (result.is_marked())
      notes.push_back(fmt::format("Marked: {}. {}", result.figure.name, result.figure.contradiction));
  }
  return notes;
}

report::Table overview_of(const Validation& validation) {
  std::map<std::string, Validation> systems;
  for (const Result& result : validation.results) systems[result.figure.system].results.push_back(result);
  report::Table table{{"System", "Figures", "Out of bounds", "Median error", "Largest error"}};
  for (const auto& [system, part] : systems) {
    const Result worst = std::ranges::max(part.results, {}, [](const Result& one) { return std::abs(one.error()); });
    table.rows.push_back({system, std::to_string(part.results.size()), std::to_string(part.failures()),
                          fmt::format("{:.1f}%", 100 * part.median_error()),
                          fmt::format("{:+.1f}%", 100 * worst.error())});
  }
  return table;
}

std::string summary_of(const Validation& validation) {
  return fmt::format(
      "{}: {} figures, {} out of bounds, {} marked as contradictory. Median error {:.1f}%; its bound is {:g}%.",
      validation.passes() ? "Passed" : "FAILED", validation.results.size(), validation.failures(),
      std::ranges::count_if(validation.results, &Result::is_marked), 100 * validation.median_error(),
      100 * kMedianBound);
}

report::BarChart bars_of(const Group& group) {
  const Figure& first = group[0].figure;
  report::BarChart chart{first.system + ": " + first.topic, value_label(first), {"Published", "Modelled"}};
  for (const Result& result : group) {
    const std::string limit = result.figure.claim == Claim::equal ? "" : " (limit)";
    chart.groups.push_back({result.figure.name + limit, {{result.figure.published}, {result.modelled}}});
  }
  return chart;
}

// A chart for each curve: the published points, beside the model's line.
std::vector<report::LineChart> curves_of(const Group& group) {
  std::vector<report::LineChart> charts;
  for (const auto& [figure, modelled] : group) {
    const std::string title = figure.system + ": " + figure.point->curve;
    auto chart = std::ranges::find(charts, title, &report::LineChart::title);
    if (chart == charts.end()) {
      chart = charts.insert(chart, {title,
                                    {figure.point->x_label, true},
                                    {value_label(figure), true},
                                    {{.name = "Published", .joined = false}, {.name = "Modelled"}}});
    }
    chart->lines[0].points.push_back({figure.point->x, figure.published});
    chart->lines[1].points.push_back({figure.point->x, modelled});
  }
  return charts;
}

}  // namespace

std::vector<std::string> text_report(const Validation& validation) {
  std::vector<std::string> lines;
  for (const Group& group : groups_of(validation)) {
    report::Table table = table_of(group);
    table.header[0] = group[0].figure.system + ": " + table.header[0];
    std::ranges::move(report::text_lines(table), std::back_inserter(lines));
    std::ranges::move(notes_on(group), std::back_inserter(lines));
    lines.emplace_back();
  }
  std::ranges::move(report::text_lines(overview_of(validation)), std::back_inserter(lines));
  lines.emplace_back();
  lines.push_back(summary_of(validation));
  return lines;
}

report::Page page_report(const Validation& validation) {
  report::Page page("The HWFS model beside the published hardware");
  page.add_paragraph(summary_of(validation));
  page.add(overview_of(validation));
  for (const Group& group : groups_of(validation)) {
    page.add_heading(group[0].figure.system + ": " + group[0].figure.topic);
    if (std::ranges::all_of(group, [](const Result& result) { return result.figure.point.has_value(); })) {
      for (const report::LineChart& chart : curves_of(group)) page.add(chart);
    } else {
      page.add(bars_of(group));
    }
    page.add(table_of(group));
    for (const std::string& note : notes_on(group)) page.add_paragraph(note);
  }
  return page;
}

}  // namespace hwfs::validate
