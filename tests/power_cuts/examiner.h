// Holds a volume to its promises after a power cut.
#pragma once

#include "tests/power_cuts/workload.h"

namespace hwfs::test {

struct BrokenPromise : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Tally {
  uint64_t cuts = 0;
  uint64_t cuts_in_recovery = 0;    // Of those.
  uint64_t cuts_in_collection = 0;  // Of those: in a call during which the device's garbage collector moved pages.
  uint64_t part_punches = 0;        // Trees that had only the start of a punch.
  uint64_t unasked_commits = 0;     // Made under pressure, in calls that are not syncs.
};

// Throws BrokenPromise, with the first problem, unless fsck finds the volume clean.
void expect_clean(device::Device& device);

// What a mount found. Programs may act on it, so no later cut may take it back.
struct Recovered {
  size_t moment = 0;
  Snapshot tree;
};

class Examiner {
 public:
  Examiner(Medium medium, uint64_t seed) : medium_(std::move(medium)), random_(seed) {}

  // These run the workload, cut it, and throw BrokenPromise at the first cut that leaves something wrong.
  void cut_at_every_write(const Workload& workload, int cuts_each);
  void cut_at_random(const Workload& workload, uint64_t cuts);

  // Cuts the power once. Then fsck must be clean, and the volume must mount with the tree of one of these calls.
  void cut(const Disks& disks, const volume::Options& options, std::span<const Call> calls);

  // The checks of `cut`. If it goes on, a read-only mount must show the same tree; and it adds a file that the checks
  // ignore, unmounts, and runs fsck again.
  Recovered recover(Powered& powered, const volume::Options& options, std::span<const Call> calls, bool goes_on);

  const Tally& tally() const { return tally_; }

 private:
  // Given the number of moments, it says how often to cut at each.
  using Plan = std::function<std::vector<int>(size_t moments)>;

  void cut_by_plan(const Workload& workload, const Plan& plan);

  Medium medium_;
  Random random_;
  Tally tally_;
};

}  // namespace hwfs::test
