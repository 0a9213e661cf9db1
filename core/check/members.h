// The copies that a mirror's members hold. A read takes any good one, so the other passes do not see the bad ones.
#pragma once

#include "core/check/checker.h"

namespace hwfs::check {

// Finds the members whose start was overwritten. Their labels at the end stand in, and any write restores the others.
void check_member_labels(device::Device& device, Report& report);

// The checker's last pass: verifies every member's copy of the blocks that the others have claimed.
void compare_members(Checker& checker);

// Puts good copies in the place of the bad ones, among these blocks and the volume's own.
void heal_members(volume::Volume& volume, const volume::ExtentSet& blocks, const OnProgress& progress);

}  // namespace hwfs::check
