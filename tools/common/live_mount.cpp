#include "tools/common/live_mount.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mount.h>
#include <sys/statvfs.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "core/base/descriptor.h"

namespace hwfs::tools {
namespace {

struct KernelFlag {
  std::string_view on, off;
  unsigned long in_mount, in_statvfs;
};

constexpr std::array<KernelFlag, 4> kKernelFlags = {{{"ro", "rw", MS_RDONLY, ST_RDONLY},
                                                     {"nosuid", "suid", MS_NOSUID, ST_NOSUID},
                                                     {"nodev", "dev", MS_NODEV, ST_NODEV},
                                                     {"noexec", "exec", MS_NOEXEC, ST_NOEXEC}}};

// An ordinary user unmounts through the set-user-ID helper. Returns what it said, if it failed.
std::optional<std::string> run_fusermount(const std::string& directory, bool lazily) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return errno_text(errno);
  const Descriptor reader(ends[0]);
  Descriptor writer(ends[1]);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, writer.get(), STDERR_FILENO);
  const std::array<const char*, 5> words = {"fusermount3", lazily ? "-uz" : "-u", "--", directory.c_str(), nullptr};
  pid_t child = 0;
  const int error = posix_spawnp(&child, words[0], &actions, nullptr, const_cast<char**>(words.data()), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) return fmt::format("cannot run fusermount3: {}; install fuse3", errno_text(error));
  writer = {};
  std::string said;
  for (char letter = 0; read(reader.get(), &letter, 1) == 1;) said += letter == '\n' ? "" : std::string(1, letter);
  int status = 0;
  return waitpid(child, &status, 0) == child && status == 0 ? std::nullopt : std::optional(said);
}

}  // namespace

std::optional<std::string> detach_mount(const std::string& directory, Detach how) {
  const int flags = how == Detach::lazily ? MNT_DETACH : how == Detach::by_force ? MNT_FORCE : 0;
  if (umount2(directory.c_str(), flags) == 0) return std::nullopt;
  return errno == EPERM ? run_fusermount(directory, how == Detach::lazily) : errno_text(errno);
}

bool can_remount_with(std::string_view option) {
  return std::ranges::any_of(kKernelFlags,
                             [&](const KernelFlag& flag) { return option == flag.on || option == flag.off; });
}

void remount(const std::string& directory, const std::vector<std::string>& options) {
  struct statvfs before{};
  if (statvfs(directory.c_str(), &before) != 0) refuse(errno, "cannot remount {}: {}", directory, errno_text(errno));
  unsigned long flags = MS_REMOUNT;
  for (const KernelFlag& flag : kKernelFlags) {
    bool is_on = (before.f_flag & flag.in_statvfs) != 0;
    for (const std::string& option : options) is_on = option == flag.on || (is_on && option != flag.off);
    if (is_on) flags |= flag.in_mount;
  }
  if (mount(nullptr, directory.c_str(), nullptr, flags, nullptr) != 0) {
    if (errno == EBUSY) refuse(errno, "{} has files open for writing; close them, and try again", directory);
    refuse(errno, "cannot remount {}: {}", directory, errno == EPERM ? "only root can" : errno_text(errno));
  }
  // The kernel has written its pages back, but a FUSE daemon hears only of an fsync.
  const Descriptor root(open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (root && fsync(root.get()) != 0) {
    fail_io(errno, "{} is remounted, but its changes are not saved: {}", directory, errno_text(errno));
  }
}

}  // namespace hwfs::tools
