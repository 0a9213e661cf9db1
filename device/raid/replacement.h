// Giving a mirror a new member in the place of an old one. The volume then rebuilds it.
#pragma once

#include "device/device.h"

namespace hwfs::device::raid {

// What a mirror calls the member that this DEVICE names.
std::string member_name(const std::string& device_name);

struct Replacement {
  std::string old_member;  // These two are DEVICE arguments, and may be the same.
  std::string new_member;  // Made, if it is a missing file.
  bool by_force = false;
  bool takes_model = true;  // The caller runs a simulation's clock, so the new member may be a model.
};

// Writes nothing to the mirror, unless the new member is in sync already. To repeat it does no harm, so that a
// replacement can be taken up again.
void admit_replacement(Device& device, const Replacement& replacement);

// Throws, with the reason, if the new member is not in sync.
void require_replaced(Device& device, const Replacement& replacement);

}  // namespace hwfs::device::raid
