#pragma once

#include <stdexcept>

#include "device/device.h"
#include "device/statistics.h"

namespace hwfs::test {

// A number that the device reports.
inline double statistic(const device::Device& device, const std::string& key) {
  device::Statistics statistics;
  device.report(statistics);
  for (const auto& [name, value] : statistics.values) {
    if (name != key) continue;
    const auto* count = std::get_if<uint64_t>(&value);
    return count != nullptr ? static_cast<double>(*count) : std::get<double>(value);
  }
  throw std::out_of_range(key);
}

}  // namespace hwfs::test
