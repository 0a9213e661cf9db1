// A sweep, or a single run as a sweep of no parameters, in each of the forms that `hwfs sim` writes.
#pragma once

#include <span>

#include "tools/report/page.h"
#include "tools/sim/sweep.h"

namespace hwfs::sim {

// A number that says something of a whole run.
struct Metric {
  std::string_view key;    // A column of the CSV.
  std::string_view label;  // Empty if people are not shown it in a sweep.
  double scale;            // From the key's unit to the label's.
  std::optional<double> (*of)(const Outcome& outcome);
};

std::span<const Metric> metrics();

// Those with a label, and with a value somewhere in the sweep.
std::vector<Metric> metrics_shown(const Sweep& sweep);

// For a terminal or a browser.
report::Page page_report(const Sweep& sweep);
void add_charts(report::Page& page, const Sweep& sweep);
std::vector<std::string> csv_report(const Sweep& sweep);
std::string json_report(const Sweep& sweep);

// Each once, and with the points that it holds for unless that is all of them.
std::vector<std::string> notes_of(const Sweep& sweep);

}  // namespace hwfs::sim
