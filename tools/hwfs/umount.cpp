// hwfs umount: unmounts, and returns when everything is on the device.
#include <fcntl.h>
#include <spawn.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <nlohmann/json.hpp>

#include "core/base/descriptor.h"
#include "core/base/mount_table.h"
#include "tools/common/mount_status.h"
#include "tools/common/open_volume.h"
#include "tools/common/output.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

namespace fs = std::filesystem;

// Resolves links without looking into the directory itself, which fails once its daemon has died.
fs::path resolve(const std::string& directory) {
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

MountEntry find_mount(const std::string& directory) {
  const std::optional<MountEntry> top = find_top_mount(resolve(directory));
  if (!top) refuse(EINVAL, "nothing is mounted on {}; 'findmnt -t {}' lists what is", directory, kMountType);
  if (top->type != kMountType) refuse(EINVAL, "{} is a mount of {}, not HWFS; use umount", directory, top->type);
  return *top;
}

struct Health {
  bool daemon_died = false;
  std::string trouble;
};

// Has the daemon commit while it can still answer for it. Another user's mount may not let us in; its last commit is
// checked afterwards.
Health sync_and_ask(const std::string& directory) {
  Health health;
  const Descriptor root(open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if ((!root || fsync(root.get()) != 0) && (errno == ENOTCONN || errno == ECONNABORTED)) return {.daemon_died = true};
  const std::optional<std::string> text = read_mount_status(directory);
  if (!text) return health;
  const auto status = nlohmann::json::parse(*text);
  if (status.at("error").is_string()) {
    const bool saved = !status.at("failed").get<bool>();
    health.trouble = fmt::format("{} ({}); run fsck.hwfs",
                                 saved ? "it met an error while mounted" : "its latest changes were not saved",
                                 status.at(saved ? "error" : "read_only_reason").get<std::string>());
  }
  return health;
}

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

void detach(const std::string& directory, bool lazily) {
  if (umount2(directory.c_str(), lazily ? MNT_DETACH : 0) == 0) return;
  const std::optional<std::string> failure = errno == EPERM ? run_fusermount(directory, lazily) : errno_text(errno);
  if (!failure) return;
  if (failure->ends_with(errno_text(EBUSY))) {
    refuse(EBUSY, "{} is busy; close its files, leave its directories, and try again", directory);
  }
  refuse(EPERM, "cannot unmount {}: {}", directory, *failure);
}

// The daemon holds the device until its last commit, and marks the volume clean after it.
std::string wait_for_close(const MountEntry& mount) {
  if (mount.read_only) return "";
  std::unique_ptr<device::Device> device;
  try {
    if (device::is_volatile(mount.source)) return "";
    device = device::open_device(mount.source, {.access = device::Access::read_only});
  } catch (const Error&) {
    return "";  // Moved, not ours to read, or still mounted somewhere else. The commit that we asked for stands.
  }
  const bool dirty = on_device(
      mount.source, [&] { return volume::attach(*device, {.access = device::Access::read_only})->state().dirty != 0; });
  return dirty ? "its last commit did not end, so the latest changes may be missing; run fsck.hwfs" : "";
}

int unmount(const std::string& directory) {
  const MountEntry mount = find_mount(directory);
  Health health = sync_and_ask(mount.directory);
  detach(mount.directory, health.daemon_died);
  if (health.daemon_died) {
    print_message(
        "hwfs",
        fmt::format("the daemon of {} had died, so what was not synced is lost; its mount point is clear", directory));
    return 0;
  }
  const std::string unfinished = wait_for_close(mount);
  if (health.trouble.empty()) health.trouble = unfinished;
  if (!health.trouble.empty()) fail_io(EIO, "{} is unmounted, but {} on {}", directory, health.trouble, mount.source);
  return 0;
}

}  // namespace

void add_umount(Command parent) {
  const auto directory = std::make_shared<std::string>();
  Command command =
      parent.subcommand("umount", "Unmount, and wait until everything is on the device", "hwfs umount ~/mnt");
  command.argument("DIR", *directory, "The mount point");
  command.on_run([directory] { return unmount(*directory); });
}

}  // namespace hwfs::tools
