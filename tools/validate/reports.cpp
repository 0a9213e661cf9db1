#include "tools/validate/reports.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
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

std::string format_share(double share) { return fmt::format("{:.1f}%", 100 * share); }

std::string format_reference(const Figure& figure) {
  const char* limit = figure.relation == Relation::at_most ? "<= " : figure.relation == Relation::at_least ? ">= " : "";
  return fmt::format("{}{:.7g}", limit, figure.published);
}

report::Table table_of(const Group& group) {
  report::Table table{{value_label(group[0].figure), "Kind", "Reference", "Modelled", "Error", "Bound", "Verdict"}};
  for (const Result& result : group) {
    const Figure& figure = result.figure;
    table.rows.push_back({figure.name, name_of(figure.kind), format_reference(figure), format_modelled(result.modelled),
                          fmt::format("{:+.1f}%", 100 * result.error()), fmt::format("{:g}%", 100 * figure.bound),
                          result.is_within_bound() ? "ok" : "FAILS"});
  }
  return table;
}

report::Table overview_of(const Validation& validation) {
  std::map<std::string, Validation> systems;
  for (const Result& result : validation.results) systems[result.figure.system].results.push_back(result);
  report::Table table{{"System", "Figures", "Out of bounds", "Predictions", "Their median error", "Their largest"}};
  for (const auto& [system, part] : systems) {
    const Validation predictions = part.only(Kind::prediction);
    const auto if_any = [&](double error) { return predictions.results.empty() ? "-" : format_share(error); };
    table.rows.push_back({system, std::to_string(part.results.size()), std::to_string(part.failures()),
                          std::to_string(predictions.results.size()), if_any(predictions.median_error()),
                          if_any(predictions.largest_error())});
  }
  return table;
}

report::Table kinds_of(const Validation& validation) {
  constexpr std::array<const char*, kKindNames.size()> kMeanings = {"measured on hardware, and not used in fitting",
                                                                    "the model was adjusted to meet it",
                                                                    "calculated, not measured",
                                                                    "only a bound is published",
                                                                    "worked out here, not published",
                                                                    "already counted in another figure"};
  report::Table table{{"Kind", "Figures", "Median error", "Largest error"}};
  for (size_t kind = 0; kind < kKindNames.size(); ++kind) {
    const Validation part = validation.only(static_cast<Kind>(kind));
    if (part.results.empty()) continue;
    table.rows.push_back({fmt::format("{}: {}", kKindNames[kind], kMeanings[kind]), std::to_string(part.results.size()),
                          format_share(part.median_error()), format_share(part.largest_error())});
  }
  return table;
}

std::string headline_of(const Validation& validation) {
  const Validation predictions = validation.only(Kind::prediction);
  if (predictions.results.empty()) return "No predictions: none of these figures tests the model against hardware.";
  return fmt::format("Predictions: {} of {} figures. Their median error is {}, and their largest {}.",
                     predictions.results.size(), validation.results.size(), format_share(predictions.median_error()),
                     format_share(predictions.largest_error()));
}

std::string verdict_of(const Validation& validation) {
  return fmt::format("{}: {} figures, {} out of bounds. Median error of all kinds {}; its bound is {:g}%.",
                     validation.passes() ? "Passed" : "FAILED", validation.results.size(), validation.failures(),
                     format_share(validation.median_error()), 100 * kMedianBound);
}

report::BarChart errors_of(const Validation& predictions) {
  report::BarChart chart{"Error of each prediction", "Error, without sign (%)", {"Error"}};
  for (const Result& result : predictions.results)
    chart.groups.push_back({result.figure.system + ": " + result.figure.name, {{100 * std::abs(result.error())}}});
  return chart;
}

report::BarChart bars_of(const Group& group) {
  const Figure& first = group[0].figure;
  report::BarChart chart{first.system + ": " + first.topic, value_label(first), {"Reference", "Modelled"}};
  for (const Result& result : group) {
    const std::string label = fmt::format("{} ({})", result.figure.name, name_of(result.figure.kind));
    chart.groups.push_back({label, {{result.figure.published}, {result.modelled}}});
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
  report::Page page("");
  for (const Group& group : groups_of(validation)) {
    report::Table table = table_of(group);
    table.header[0] = group[0].figure.system + ": " + table.header[0];
    page.add(table);
  }
  page.add(overview_of(validation));
  page.add(kinds_of(validation));
  page.add_paragraph(headline_of(validation));
  page.add_paragraph(verdict_of(validation));
  return page.lines();
}

report::Page page_report(const Validation& validation) {
  report::Page page("The HWFS model beside the published hardware");
  page.add_paragraph(headline_of(validation));
  page.add_paragraph(verdict_of(validation));
  if (const Validation predictions = validation.only(Kind::prediction); !predictions.results.empty())
    page.add(errors_of(predictions));
  page.add(kinds_of(validation));
  page.add(overview_of(validation));
  for (const Group& group : groups_of(validation)) {
    page.add_heading(group[0].figure.system + ": " + group[0].figure.topic);
    if (std::ranges::all_of(group, [](const Result& result) { return result.figure.point.has_value(); })) {
      for (const report::LineChart& chart : curves_of(group)) page.add(chart);
    } else {
      page.add(bars_of(group));
    }
    page.add(table_of(group));
  }
  return page;
}

}  // namespace hwfs::validate
