#pragma once

#include <optional>
#include <string>
#include <vector>

#include "device/base/mount_table.h"
#include "tools/compare/supervisor.h"

namespace hwfs::compare {

std::optional<MountEntry> find_mount(const std::string& directory);

// A mounted contender, and the daemons that its command left running. Neither outlives this object.
class Mount : NonCopyable {
 public:
  // The command may return before the mount appears, or stay in the foreground.
  Mount(Supervisor& supervisor, const Invocation& command, std::string directory);
  ~Mount();

  // Has the loop device under the mount bypass the image's cache. False if there is none, or it cannot.
  bool make_loop_device_direct() const;
  // Asks the file system to make all that was written durable.
  void sync() const;
  // Unmounts, and waits until the file system has shut down and every daemon has ended.
  void unmount();

  double daemon_cpu_seconds() const;

 private:
  void start(const Invocation& command);
  std::vector<pid_t> new_children() const;
  void detach_copies() const;
  bool is_device_claimed() const;
  void abandon();

  Supervisor& supervisor_;
  std::string directory_;
  std::vector<pid_t> older_children_ = child_ids();
  std::vector<Process> daemons_;
  std::string device_path_;  // Empty unless the source of the mount is a block device.
  Descriptor device_;  // Held so that taking a loop device down, which is no work of the file system's, is not timed.
};

}  // namespace hwfs::compare
