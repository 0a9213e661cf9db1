// Repairs a volume: check, repair what was found, and check again until nothing is left.
//
// The volume is marked as being in error before the first change, and as clean only after a check that finds nothing.
// On a posix volume a power cut at any write loses nothing more, and a second run finishes the work.
#pragma once

#include "core/check/check.h"

namespace hwfs::check {

// The defaults are those of `fsck.hwfs -f -y`.
struct RepairOptions {
  bool force = true;  // Check even a volume that is marked clean.
  // Without `force`: pass over a volume that is marked clean only if its metadata is, too. Otherwise its headers
  // suffice.
  bool checks_metadata = false;
  bool reads_data = true;  // Without it, damaged data is neither found nor given up.
  // Asked once for each kind of fault, with the problems of that kind. Without it, the answer is yes.
  std::function<bool(const FaultKind&, std::span<const Problem>)> consent;
  OnProgress progress;
};

struct RepairReport {
  bool skipped = false;  // The volume was marked clean, and was not checked.
  std::vector<Problem> repaired;
  std::vector<std::string> changes;  // What the user should know of: files moved, removed or cut short.
  std::vector<std::string> notes;    // Those of the changes that are neither losses nor moves to lost+found.
  std::vector<Problem> losses;       // What the repair gave up, and what the problems that are left cost.
  uint64_t moved_files = 0;          // To `lost_and_found`.
  std::string lost_and_found;
  volume::ExtentSet unverified;  // Blocks that had lost their checksums, and were taken as they lay.
  std::string obstacle;          // Why the repair stopped, unless consent was refused.
  bool needs_room = false;       // The obstacle goes once some files are removed.
  Report after;                  // The last check. Its problems are those that are left.

  bool is_clean() const { return after.is_clean(); }
};

// As `check_volume`. But where damaged headers hide the files, it goes on as if they had been repaired.
RepairReport diagnose_volume(device::Device& device, const OnProgress& progress = {});

// Throws if the device fails, or holds no volume that this program can write.
RepairReport repair_volume(device::Device& device, const RepairOptions& options = {});

}  // namespace hwfs::check
