#pragma once

#include <string>

#include "device/statistics.h"

namespace hwfs::tools {

// One line of JSON: an object for each group of keys, and a list of "members".
std::string statistics_json(const device::Statistics& statistics);

}  // namespace hwfs::tools
