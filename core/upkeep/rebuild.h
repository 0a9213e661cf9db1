// Making a mirror's stale and new members whole, by copying the used blocks to them.
#pragma once

#include "core/upkeep/task.h"

namespace hwfs::upkeep {

// True if the volume is writable, and some member of a mirror is there but not whole.
bool needs_rebuild(volume::Volume& volume);

// It goes on from where the last rebuild was interrupted. A member that fails is dropped, which is no error.
std::unique_ptr<Task> start_rebuild(posix::Stack& stack);

// A rebuild if one is needed, and then the task that `start` gives, whose result it has.
std::unique_ptr<Task> after_rebuild(posix::Stack& stack, std::function<std::unique_ptr<Task>()> start);

}  // namespace hwfs::upkeep
