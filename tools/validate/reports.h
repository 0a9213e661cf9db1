// A validation for a terminal, a program and a browser.
#pragma once

#include "tools/report/page.h"
#include "tools/validate/validation.h"

namespace hwfs::validate {

std::vector<std::string> text_report(const Validation& validation);
std::string json_report(const Validation& validation);
report::Page page_report(const Validation& validation);

}  // namespace hwfs::validate
