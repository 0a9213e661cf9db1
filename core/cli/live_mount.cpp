#include "core/cli/live_mount.h"

#include <fcntl.h>
#include <grp.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <thread>

#include "core/cli/mount_status.h"
#include "device/base/descriptor.h"
#include "device/base/processes.h"
#include "device/base/spawn.h"

namespace hwfs {
namespace {

// An ordinary user unmounts through the set-user-ID helper. Returns what it said, if it failed.
std::optional<std::string> run_fusermount(const std::string& directory, bool lazily) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return errno_text(errno);
  const Descriptor reader(ends[0]);
  Descriptor writer(ends[1]);
  pid_t child = 0;
  const int error = code_of([&] {
    child = spawn("fusermount3", {"fusermount3", lazily ? "-uz" : "-u", "--", directory}, {.error = writer.get()});
  });
  if (error != 0) return fmt::format("cannot run fusermount3: {}; install fuse3", errno_text(error));
  writer = {};
  std::string said;
  for (char letter = 0; read(reader.get(), &letter, 1) == 1;) said += letter == '\n' ? "" : std::string(1, letter);
  int status = 0;
  return waitpid(child, &status, 0) == child && status == 0 ? std::nullopt : std::optional(said);
}

// A FUSE daemon is not told of a remount. Ours looks at the mount table when it is asked for its status, and closes the
// volume once the kernel's last RELEASE and FORGET requests have reached it.
void wait_for_daemon(const std::string& directory, bool read_only) {
  constexpr int kMostQuestions = 500;
  for (int asked = 0; asked < kMostQuestions; ++asked) {
    const std::string status = read_mount_status(directory).value_or("");
    const auto says = [&](const char* text) { return status.find(text) != std::string::npos; };
    const bool will_pause = says(R"("writable":true)") && says(R"("paused":false)");  // An older daemon never does.
    if (!read_only || !will_pause) return;
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
}

}  // namespace

std::optional<std::string> detach_mount(const std::string& directory, Detach how) {
  const int flags = how == Detach::lazily ? MNT_DETACH : how == Detach::by_force ? MNT_FORCE : 0;
  if (umount2(directory.c_str(), flags) == 0) return std::nullopt;
  return errno == EPERM ? run_fusermount(directory, how == Detach::lazily) : errno_text(errno);
}

void remount(const MountEntry& mount, const std::vector<std::string>& options) {
  const std::string& directory = mount.directory;
  MountFlags flags = mount.flags;
  for (const std::string& option : options) apply_mount_flag(flags, option);
  if (::mount(nullptr, directory.c_str(), nullptr, MS_REMOUNT | flags, nullptr) != 0) {
    if (errno != EBUSY)
      refuse(errno, "cannot remount {}: {}", directory, errno == EPERM ? "only root can" : errno_text(errno));
    refuse(EBUSY, "{} has files open for writing, or removed and still open: {}; close them, and try again", directory,
           describe_users(mount).value_or("it is busy"));
  }
  if ((flags & ~find_top_mount(directory).value_or(mount).flags & MS_NOSYMFOLLOW) != 0)
    refuse(EINVAL, "{} is remounted, but without nosymfollow, which needs Linux 5.10", directory);
  wait_for_daemon(directory, (flags & MS_RDONLY) != 0);
  const Descriptor root(open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (root && fsync(root.get()) != 0) {
    fail_io(errno, "{} is remounted, but its changes are not saved: {}", directory, errno_text(errno));
  }
}

std::string resolve_mount_point(const std::string& directory) {
  namespace fs = std::filesystem;
  constexpr int kMostLinks = 40;
  std::error_code error;
  fs::path path = fs::absolute(directory);
  for (int links = 0; links < kMostLinks; ++links) {
    if (fs::path whole = fs::canonical(path, error); !error) return whole;
    while (path.has_relative_path() && (path.filename().empty() || path.filename() == ".")) path = path.parent_path();
    const fs::path parent = fs::canonical(path.parent_path(), error);
    if (error) break;
    const fs::path target = fs::read_symlink(parent / path.filename(), error);
    if (error) return parent / path.filename();
    path = parent / target;
  }
  return path;
}

void become_user_of(const std::string& directory) {
  const std::optional<MountEntry> mount = find_top_mount(directory);
  if (geteuid() != 0 || !mount || mount->allows_others || (mount->user == 0 && mount->group == getegid())) return;
  if (setgroups(0, nullptr) != 0 || setgid(mount->group) != 0 || setuid(mount->user) != 0)
    refuse(errno, "cannot become user {}, who mounted {}: {}", mount->user, directory, errno_text(errno));
}

std::optional<MountEntry> find_hwfs_mount(const std::string& directory) {
  std::optional<MountEntry> top = find_top_mount(directory);
  const bool is_ours = top && (top->is_hwfs() || (top->type.starts_with("fuse") && read_mount_status(directory)));
  return is_ours ? top : std::nullopt;
}

std::optional<std::string> describe_users(const MountEntry& mount) {
  if (const Processes users = processes_within(mount.device); !users.empty()) return "it is used by " + describe(users);
  for (const MountEntry& other : read_mount_table()) {
    if (other.directory.starts_with(mount.directory + "/")) return other.directory + " is mounted inside it";
  }
  return std::nullopt;
}

void enter_mount_namespace(const std::string& name) {
  const bool is_process = name.find_first_not_of("0123456789") == std::string::npos;
  const Descriptor space(open((is_process ? "/proc/" + name + "/ns/mnt" : name).c_str(), O_RDONLY | O_CLOEXEC));
  if (!space || setns(space.get(), CLONE_NEWNS) != 0)
    refuse(errno, "cannot enter the mount namespace {}: {}", name, errno_text(errno));
}

}  // namespace hwfs
