// A sweep, or a single run as a sweep of no parameters, in each of the forms that `hwfs sim` writes.
#pragma once

#include "tools/report/page.h"
#include "tools/sim/sweep.h"

namespace hwfs::sim {

std::vector<std::string> text_report(const Sweep& sweep);
std::vector<std::string> csv_report(const Sweep& sweep);
std::string json_report(const Sweep& sweep);
report::Page html_report(const Sweep& sweep);

}  // namespace hwfs::sim
