// The results, for a terminal, a browser or a program.
#pragma once

#include <string>
#include <vector>

#include "tools/compare/results.h"
#include "tools/report/page.h"

namespace hwfs::compare {

std::vector<std::string> text_report(const Results& results);
report::Page html_report(const Results& results);
std::string json_report(const Results& results);

}  // namespace hwfs::compare
