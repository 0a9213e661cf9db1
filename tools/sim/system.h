#pragma once

#include "device/system/description.h"
#include "tools/sim/experiment.h"

namespace hwfs::sim {

// The experiment's system with its settings, moved into memory so that no file can be changed. Throws at a wrong
// setting, and if no part of the system is a model.
device::SystemDescription describe_system(const Experiment& experiment);

}  // namespace hwfs::sim
