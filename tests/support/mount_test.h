#pragma once

#include <sys/types.h>

#include "tests/support/shell.h"

namespace hwfs::test {

// A test with a real mount on "m". Whatever it leaves mounted in its scratch directory is unmounted afterwards.
class MountTest : public ShellTest {
 protected:
  void SetUp() override;
  void TearDown() override;

  // Formats `device` with these arguments before and after its name, and mounts it.
  void make_and_mount(const std::string& size = "64M", const std::string& flags = "");
  void mount();
  // Unmounts, and expects fsck to find the volume clean.
  void unmount_and_check();
  void remount();

  // Runs `removal`, and waits until a file has been freed. That follows its last name, and statfs waits only briefly.
  void await_freed_by(const std::function<void()>& removal);
  void remove_and_free(const std::string& name);

  pid_t daemon_pid();
  // A number from the mount's status.
  uint64_t status_number(const std::string& key);
  // Returns once that number is `least` or more, or the time is up.
  void await_status(const std::string& key, uint64_t least, int most_seconds);
  // Sends the signal, and waits for the daemon to be gone.
  void stop_daemon(int signal);

  std::string device = "img";
  std::string mount_options = "rw";
};

// For what only root can set up: other users, device nodes, loop devices and mount namespaces.
class RootMountTest : public MountTest {
 protected:
  void SetUp() override;
};

// A command that runs the script in a mount namespace of its own.
std::string in_own_namespace(const std::string& script);

// A prefix that runs a command as nobody.
constexpr const char* kAsNobody = "setpriv --reuid 65534 --regid 65534 --clear-groups ";

}  // namespace hwfs::test
