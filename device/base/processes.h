// Finding, through /proc, who stands in our way, so that a message can name them. Most of what another user's process
// does is hidden from all but root. This process is never among the results.
#pragma once

#include <sys/types.h>

#include <set>
#include <string>

namespace hwfs {

using Processes = std::set<pid_t>;

Processes other_processes();

// Those that have a lock on the file; or, if none is found, those that have it open.
Processes processes_holding(const std::string& path);

// Those that have a file open or mapped, or their working or root directory, in this mounted file system.
Processes processes_within(dev_t device);

// As in "process 12 (less)" or "processes 12 (less), 34 (bash)". A long list is cut short.
std::string describe(const Processes& processes);

}  // namespace hwfs
