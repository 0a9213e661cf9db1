#pragma once

#include "core/upkeep/task.h"

namespace hwfs::upkeep {

// Frees the space of the snapshots that have been deleted, and ends when that is durable.
std::unique_ptr<Task> start_snapshot_deletions(posix::Stack& stack);

}  // namespace hwfs::upkeep
