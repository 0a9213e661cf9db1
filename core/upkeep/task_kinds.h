// Each kind of task is one file, with one function that starts it.
#pragma once

#include "core/upkeep/task.h"

namespace hwfs::upkeep {

std::unique_ptr<Task> start_info(posix::Stack& stack, const Arguments& arguments);     // [PATH]
std::unique_ptr<Task> start_replace(posix::Stack& stack, const Arguments& arguments);  // OLD NEW [force]
std::unique_ptr<Task> start_scrub(posix::Stack& stack, const Arguments& arguments);
std::unique_ptr<Task> start_get_label(posix::Stack& stack, const Arguments& arguments);
std::unique_ptr<Task> start_set_label(posix::Stack& stack, const Arguments& arguments);  // NAME
std::unique_ptr<Task> start_resize(posix::Stack& stack, const Arguments& arguments);     // [SIZE]
std::unique_ptr<Task> start_trim(posix::Stack& stack, const Arguments& arguments);
std::unique_ptr<Task> start_create_snapshot(posix::Stack& stack, const Arguments& arguments);  // NAME
std::unique_ptr<Task> start_delete_snapshot(posix::Stack& stack, const Arguments& arguments);  // NAME
std::unique_ptr<Task> start_list_snapshots(posix::Stack& stack, const Arguments& arguments);

// The size that `start_resize` would give the volume. It writes nothing, and throws what would refuse that.
uint64_t plan_resize(posix::Stack& stack, const Arguments& arguments);

}  // namespace hwfs::upkeep
