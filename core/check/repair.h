// Repairs a volume: check, mend what was found, and check again until nothing is left.
//
// The volume is marked as being in error before the first change, and as clean only after a check that finds nothing.
// On a posix volume a power cut at any write loses nothing more, and a second run finishes the work.
#pragma once

#include "core/check/check.h"

namespace hwfs::check {

// The defaults are those of `fsck.hwfs -f -y`.
struct RepairOptions {
  bool force = true;  // Check even a volume that is marked clean.
  // Asked once for each kind of fault, with the problems of that kind. Without it, the answer is yes.
  std::function<bool(const FaultKind&, std::span<const Problem>)> consent;
  Progress progress;
};

struct RepairReport {
  bool skipped = false;  // The volume was marked clean, and was not checked.
  std::vector<Problem> repaired;
  std::vector<std::string> changes;  // What the user should know of: files moved, removed or cut short.
  std::string obstacle;              // Why the repair stopped, if it was not for want of consent.
  bool needs_room = false;           // The obstacle goes once some files are removed.
  Report after;                      // The last check. Its problems are those that are left.

  bool is_clean() const { return after.is_clean(); }
};

// Throws if the device fails, or holds no volume that this program can write.
RepairReport repair_volume(device::Device& device, const RepairOptions& options = {});

}  // namespace hwfs::check
