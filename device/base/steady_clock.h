#pragma once

#include <chrono>

namespace hwfs {

// Real time, as opposed to a model's (device/time).
using SteadyClock = std::chrono::steady_clock;

}  // namespace hwfs
