#include "tools/compare/mount.h"

#include <fcntl.h>
#include <linux/loop.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <filesystem>

#include "core/cli/live_mount.h"

namespace hwfs::compare {
namespace {

constexpr double kMountSeconds = 60;
// A command that still runs this long after its mount has appeared is itself the daemon.
constexpr double kForegroundSeconds = 1;
constexpr double kBusySeconds = 2;  // Any program that looks at a mount, as df does, holds it for a moment.
constexpr double kDaemonExitSeconds = 600;

}  // namespace

std::optional<MountEntry> find_mount(const std::string& directory) {
  for (const MountEntry& mount : read_mount_table()) {
    if (mount.directory == directory) return mount;
  }
  return std::nullopt;
}

Mount::Mount(Supervisor& supervisor, const Invocation& command, std::string directory)
    : supervisor_(supervisor), directory_(std::move(directory)) {
  try {
    start(command);
  } catch (...) {
    abandon();
    throw;
  }
}

Mount::~Mount() { abandon(); }

void Mount::start(const Invocation& command) {
  supervisor_.throw_if_stopped();
  Process process(command);
  const auto is_settled = [&] {
    if (supervisor_.stop_requested() || find_mount(directory_)) return true;
    if (!process.has_ended()) return false;
    return !process.succeeded() ||
           std::ranges::all_of(new_children(), [](pid_t id) { return Process(id).has_ended(); });
  };
  supervisor_.wait_until(is_settled, kMountSeconds);
  supervisor_.wait_until([&] { return process.has_ended(); }, kForegroundSeconds);
  supervisor_.throw_if_stopped();

  if (process.has_ended() && !process.succeeded()) fail_io(EIO, "the mount command failed: {}", process.complaint());
  const std::optional<MountEntry> mount = find_mount(directory_);
  if (!mount) fail_io(EIO, "the mount command mounted nothing on \"$DIR\"");
  if (std::error_code ignored; std::filesystem::is_block_file(mount->source, ignored)) {
    device_path_ = mount->source;
    device_ = Descriptor(open(device_path_.c_str(), O_RDONLY | O_CLOEXEC));
  }
  // Once the mount answers, its daemon has finished forking and starting.
  struct statvfs ignored{};
  statvfs(directory_.c_str(), &ignored);
  for (const pid_t id : new_children()) daemons_.emplace_back(id);
}

bool Mount::make_loop_device_direct() const { return device_ && ioctl(device_.get(), LOOP_SET_DIRECT_IO, 1UL) == 0; }

void Mount::sync() const {
  // syncfs writes back the kernel's dirty pages, but only the fsync reaches a FUSE daemon.
  const Descriptor root(open(directory_.c_str(), O_RDONLY | O_CLOEXEC));
  if (!root || syncfs(root.get()) != 0 || (fsync(root.get()) != 0 && errno != EINVAL)) {
    fail_io(errno, "cannot sync the mount: {}", errno_text(errno));
  }
}

void Mount::unmount() {
  std::optional<std::string> problem;
  const auto is_settled = [&] {
    problem = detach_mount(directory_, Detach::if_idle);
    return !problem || !problem->ends_with(errno_text(EBUSY));
  };
  supervisor_.wait_until(is_settled, kBusySeconds);
  if (problem) fail_io(EIO, "cannot unmount: {}", *problem);
  detach_copies();
  const auto is_over = [&] {
    return std::ranges::all_of(daemons_, &Process::has_ended) || supervisor_.stop_requested();
  };
  if (!supervisor_.wait_until(is_over, kDaemonExitSeconds)) fail_io(EIO, "the daemon did not end after the unmount");
  supervisor_.throw_if_stopped();
  for (const Process& daemon : daemons_) {
    if (daemon.was_killed()) fail_io(EIO, "the daemon failed: {}", daemon.complaint());
  }
  if (!supervisor_.wait_until([&] { return !is_device_claimed(); }, kBusySeconds)) {
    fail_io(EBUSY, "the file system on {} outlived its unmount, and would start warm; it is in use elsewhere",
            device_path_);
  }
}

// A mount namespace that anyone makes while we are mounted gets a copy of the mount, which umount may not reach. The
// file system would live on with its caches, and the next mount would join it. Removing a mount point ends every copy.
void Mount::detach_copies() const {
  if (rmdir(directory_.c_str()) != 0 || mkdir(directory_.c_str(), 0777) != 0) {
    fail_io(errno, "cannot renew the mount point: {}", errno_text(errno));
  }
}

bool Mount::is_device_claimed() const {
  return device_ && !Descriptor(open(device_path_.c_str(), O_RDONLY | O_EXCL | O_CLOEXEC)) && errno == EBUSY;
}

double Mount::daemon_cpu_seconds() const {
  double seconds = 0;
  for (const Process& daemon : daemons_) seconds += daemon.cpu_seconds();
  return seconds;
}

std::vector<pid_t> Mount::new_children() const {
  std::vector<pid_t> ids = child_ids();
  std::erase_if(ids, [&](pid_t id) { return std::ranges::count(older_children_, id) != 0; });
  return ids;
}

// The volume's contents no longer matter. The daemons are killed first, which frees whatever waits for them.
void Mount::abandon() {
  supervisor_.kill_children_except(older_children_);
  while (find_mount(directory_) && !detach_mount(directory_, Detach::lazily)) {
  }
}

}  // namespace hwfs::compare
