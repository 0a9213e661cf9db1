#pragma once

#include "tools/compare/mount.h"
#include "tools/compare/plan.h"
#include "tools/compare/results.h"
#include "tools/compare/test_disk.h"
#include "tools/compare/workspace.h"

namespace hwfs::compare {

// The place where contenders are measured, one at a time, and the one way in which it is done.
class WorkloadRunner {
 public:
  // Checks for space, and that the device may be erased.
  WorkloadRunner(const Settings& settings, const Plan& plan, const Toolbox& toolbox);

  // Makes the archive, the repository and the SQL that every turn shares, as far as the plan needs them.
  void prepare_inputs(const Settings& settings, const Plan& plan);
  // Gives the contender a new, empty volume, and sees that it mounts.
  void format(const Contender& contender);
  // Runs the workload on a fresh mount of that volume.
  Sample measure(const Contender& contender, const Workload& workload);

  std::string directory() const { return workspace_.directory(); }
  bool is_on_model() { return disk_.model() != nullptr; }
  uint64_t image_bytes() const { return disk_.size_bytes(); }

 private:
  Supervisor::Finished run(const Arguments& arguments, const std::string& directory);
  Invocation shell(const std::string& command) const;
  Cost run_timed(const Workload& workload);
  void prepare_repository(const std::string& tree);

  const Toolbox& toolbox_;
  Supervisor supervisor_;  // Declared first, so that it outlives the members that must be cleaned up.
  Workspace workspace_;
  TestDisk disk_;
  uint64_t tree_bytes_;
};

}  // namespace hwfs::compare
