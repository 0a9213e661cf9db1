#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/base/mount_table.h"
#include "tools/compare/supervisor.h"

namespace hwfs::compare {

std::optional<MountEntry> find_mount(const std::string& directory);

// A mounted contender, and the daemons that its command left running. Neither outlives this object.
class Mount {
 public:
  // The command may return before the mount appears, or stay in the foreground.
  Mount(Supervisor& supervisor, const Invocation& command, std::string directory);
  Mount(const Mount&) = delete;
  Mount& operator=(const Mount&) = delete;
  ~Mount();

  // Asks the file system to make all that was written durable.
  void sync() const;
  // Unmounts, and waits until every daemon has ended.
  void unmount();

  double daemon_cpu_seconds() const;

 private:
  void start(const Invocation& command);
  std::vector<pid_t> new_children() const;
  void abandon();

  Supervisor& supervisor_;
  std::string directory_;
  std::vector<pid_t> older_children_ = child_ids();
  std::vector<Process> daemons_;
  Descriptor loop_device_;  // Held so that taking it down, which is no work of the file system's, is not timed.
};

}  // namespace hwfs::compare
