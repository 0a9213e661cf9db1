#include "fuse/read_only_remount.h"

#include <fcntl.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "device/base/descriptor.h"

namespace hwfs::fuse {
namespace {

// Returns an errno value, or 0. Unlike mount(2), this leaves all other flags alone, and cannot reach another mount.
int try_remount(const MountEntry& mount) {
  const Descriptor root(open(mount.directory.c_str(), O_PATH));
  struct statx status{};
  if (statx(root.get(), "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, 0, &status) != 0) return errno;
  if (makedev(status.stx_dev_major, status.stx_dev_minor) != mount.device) return ENOENT;
  const Descriptor superblock(fspick(root.get(), "", FSPICK_EMPTY_PATH));
  const bool is_done = superblock && fsconfig(superblock.get(), FSCONFIG_SET_FLAG, "ro", nullptr, 0) == 0 &&
                       fsconfig(superblock.get(), FSCONFIG_CMD_RECONFIGURE, nullptr, nullptr, 0) == 0;
  return is_done ? 0 : errno;
}

}  // namespace

// The daemon has threads, so the child makes nothing but system calls.
void ReadOnlyRemount::start(const MountEntry& mount) {
  constexpr useconds_t kRetryMicroseconds = 100'000;
  const pid_t daemon = getpid();
  child_ = fork();
  if (child_ != 0) return;
  close_range(0, ~0U, 0);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  while (getppid() == daemon && try_remount(mount) == EBUSY) usleep(kRetryMicroseconds);
  _exit(0);
}

bool ReadOnlyRemount::is_running() {
  if (child_ > 0 && waitpid(child_, nullptr, WNOHANG) != 0) child_ = -1;
  return child_ > 0;
}

}  // namespace hwfs::fuse
