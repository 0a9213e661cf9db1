#include <fmt/format.h>

#include <utility>

#include "device/base/text.h"
#include "tools/sim/output/reports.h"

namespace hwfs::sim {
namespace {

// A spreadsheet would take text that starts with a sign for a formula.
std::string csv_cell(std::string_view text) {
  std::string cell = printable(text);
  if (cell.find_first_of("=+-@") == 0) cell = fmt::format("'{}", cell);
  if (cell.find_first_of(",;\"") == std::string::npos) return cell;
  return fmt::format("\"{}\"", fmt::join(split(cell, '"'), "\"\""));
}

}  // namespace

std::vector<std::string> csv_report(const Sweep& sweep) {
  std::vector<std::string> cells;
  std::vector<std::string> lines;
  const auto end_line = [&] { lines.push_back(fmt::format("{}", fmt::join(std::exchange(cells, {}), ","))); };
  for (const SweptParameter& parameter : sweep.parameters) cells.push_back(csv_cell(parameter.key));
  for (const Metric& metric : metrics()) cells.emplace_back(metric.key);
  end_line();
  for (const SweepPoint& point : sweep.points) {
    for (const std::string& value : point.values) cells.push_back(csv_cell(value));
    for (const Metric& metric : metrics()) {
      const std::optional<double> value = metric.of(point.outcome);
      cells.push_back(value ? fmt::format("{}", *value) : "");
    }
    end_line();
  }
  return lines;
}

}  // namespace hwfs::sim
