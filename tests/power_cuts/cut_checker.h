// Holds a volume to its promises after a power cut.
#pragma once

#include "tests/power_cuts/workload.h"

namespace hwfs::test {

struct BrokenPromise : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Tally {
  uint64_t cuts = 0;
  uint64_t cuts_in_recovery = 0;     // Of those.
  uint64_t cuts_in_collection = 0;   // Of those: in a call during which the device's garbage collector moved pages.
  uint64_t cuts_in_rebuild = 0;      // Of those.
  uint64_t cuts_with_snapshots = 0;  // Of those: the volume came back with some.
  uint64_t cuts_in_deletion = 0;     // Of those: recovery had to finish deleting a snapshot,
  uint64_t cuts_in_rollback = 0;     // or a rollback.
  uint64_t cuts_in_rollback_recovery = 0;  // Of those: in a mount that was finishing a rollback.
  uint64_t members_lost = 0;               // Of mirrors, after a cut.
  uint64_t part_punches = 0;               // Trees that had only the start of a punch.
  uint64_t unasked_commits = 0;            // Made under pressure, in calls that are not syncs.
};

// Throws BrokenPromise, with the first problem, unless fsck finds the volume clean.
void expect_clean(device::Device& device);

// What a mount found. Programs may act on it, so no later cut may take it back.
struct Recovered {
  size_t moment = 0;
  TreeListing tree;
  size_t rebuilt_at = 0;  // The moment from which every member that is there is whole.
  bool finished_rollback = false;
};

class CutChecker {
 public:
  CutChecker(Medium medium, uint64_t seed) : medium_(std::move(medium)), random_(seed) {}

  // These run the workload, cut it, and throw BrokenPromise at the first cut that leaves something wrong.
  void cut_at_every_write(const Workload& workload, int cuts_each);
  void cut_at_random(const Workload& workload, uint64_t cuts);

  // Cuts the power once. Then fsck must be clean, and the volume must mount with the tree and the snapshots of one of
  // these calls.
  void cut(const Disks& disks, const volume::Options& options, std::span<const Call> calls);

  // The checks of `cut`. If it goes on, or the calls have snapshots, a read-only mount must show the same. If it goes
  // on, it rebuilds a mirror, adds a file that the checks ignore, unmounts, and runs fsck again. If not, it may delete
  // all snapshots, and fsck must find their space back.
  Recovered recover(Powered& powered, const volume::Options& options, std::span<const Call> calls, bool goes_on);

  const Tally& tally() const { return tally_; }

 private:
  // Given the number of moments, it says how often to cut at each.
  using Plan = std::function<std::vector<int>(size_t moments)>;

  void cut_by_plan(const Workload& workload, const Plan& plan);
  // Cuts the power, perhaps loses members, and recovers; and may cut that too, several times over. One of the members
  // that are not `behind` always survives.
  void cut_mirror(Disks disks, const volume::Options& options, std::span<const Call> calls, DiskSet behind);
  TreeListing read_without_writing(device::Device& device, Recovered& recovered);
  void lose_members(Disks& disks, DiskSet behind);

  Medium medium_;
  Random random_;
  Tally tally_;
};

}  // namespace hwfs::test
