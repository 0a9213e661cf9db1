// How much NAND a drive of some size needs. A row is one block of each chip.
#pragma once

#include "device/nand/nand_parameters.h"

namespace hwfs::device::nand {

// What garbage collection asks for, beyond the size that the drive offers.
struct SpareRule {
  double over_provisioning;
  uint32_t reserve_rows;
  uint32_t working_rows;  // Those that are open, and one to gain by GC. They count as over-provisioning.
  uint32_t fewest_rows;   // A small drive is scaled down until its size fills so many.
};

// For a new drive: works out whichever of the size and the number of blocks is 0. Only blocks and chips that
// `settings` leaves open are scaled down.
void complete_geometry(NandParameters& nand, uint64_t& size_bytes, const SpareRule& rule, const Settings& settings);

// Throws if the drive cannot work. `place` is for the message.
void check_geometry(const NandParameters& nand, uint64_t size_bytes, const SpareRule& rule, const std::string& place);

}  // namespace hwfs::device::nand
