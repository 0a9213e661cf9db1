// Runs the same workloads on HWFS and its peers. docs/compare.md has the method.
#pragma once

#include <functional>
#include <string>

#include "tools/compare/results.h"
#include "tools/compare/settings.h"

namespace hwfs::compare {

using OnProgress = std::function<void(const std::string& line)>;

// Leaves no mount, process or file behind, however it ends. A signal such as SIGINT takes effect after that.
Results run_comparison(const Settings& settings, const OnProgress& progress);

}  // namespace hwfs::compare
