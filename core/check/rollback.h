// Finishing an interrupted rollback, which is the only use that the checker makes of the engine.
#pragma once

#include "core/volume/volume.h"

namespace hwfs::check {

// Finishes a rollback as a mount would, and returns the volume, attached for reading. Throws if it cannot.
std::unique_ptr<volume::Volume> finish_rollback(device::Device& device, const format::Label& label);

// Closes the volume, with the label's features for snapshots as its superblock needs them.
void close_with_features(volume::Volume& volume);

}  // namespace hwfs::check
