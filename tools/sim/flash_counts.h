// What the flash drives of a system say of themselves, gathered from their statistics.
#pragma once

#include "device/device.h"
#include "tools/sim/experiment.h"

namespace hwfs::sim {

// Since the system was opened. Nothing if it has no flash.
std::optional<FlashCounts> count_flash(const device::Device& device);

// The largest page of any drive, or 0.
uint64_t flash_page_bytes(const device::Device& device);

}  // namespace hwfs::sim
