// What is done to a volume while its power may be cut.
#pragma once

#include "core/posix/stack.h"
#include "tests/power_cuts/history.h"
#include "tests/power_cuts/medium.h"

namespace hwfs::test {

class Take;

struct Workload {
  std::string name;
  format::VolumePlan plan;
  volume::Options options;
  std::function<void(posix::FileSystem&)> prepare;  // Makes the tree that it starts from. This is not cut.
  std::function<void(Take&)> run;
  std::optional<uint64_t> member_faults_seed;  // With it, a mirror's members fail and return between random calls.
};

// "create", "append", "overwrite", "rename_over" ...: each is short enough to be cut at every write.
std::vector<std::string> short_workload_names();
std::vector<std::string> snapshot_workload_names();  // More of them.
Workload short_workload(std::string_view name);

// The seed also chooses the geometry, the cache's size and how often it syncs. With an odd seed, calls and commits
// overlap, as on a mount.
Workload random_workload(uint64_t seed, int calls);

// The same, and it takes, deletes and rolls back to snapshots.
Workload random_snapshot_workload(uint64_t seed, int calls);

// A new volume with the tree that the workload starts from.
Disks prepare_disks(const Medium& medium, const Workload& workload);

}  // namespace hwfs::test
