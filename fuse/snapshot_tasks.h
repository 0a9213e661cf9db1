// What a mount adds to creating and deleting a snapshot. The directory of snapshots is the one thing that changes
// without the kernel's knowledge, so the kernel must be told; and a snapshot that is in use must stay.
#pragma once

#include "core/upkeep/task.h"

namespace hwfs::fuse {

struct Server;

constexpr std::string_view kCreateSnapshotTask = "create-snapshot";
constexpr std::string_view kDeleteSnapshotTask = "delete-snapshot";

// `kind` is one of those two.
std::unique_ptr<upkeep::Task> start_snapshot_task(Server& server, const upkeep::TaskKind& kind,
                                                  const upkeep::Arguments& arguments);

}  // namespace hwfs::fuse
