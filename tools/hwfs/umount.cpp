// hwfs umount: unmounts, and returns when everything is on the device.
#include <fcntl.h>
#include <unistd.h>

#include <filesystem>
#include <nlohmann/json.hpp>

#include "core/base/descriptor.h"
#include "core/base/mount_table.h"
#include "device/system/description.h"
#include "tools/common/live_mount.h"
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
  bool is_writing = false;  // It is, too, after a remount as read-only.
  bool has_failed = false;  // It will write no more.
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
  health.is_writing = status.at("writable").get<bool>();
  if (status.at("error").is_string()) {
    health.has_failed = status.at("failed").get<bool>();
    const bool saved = !health.has_failed;
    health.trouble = fmt::format("{} ({}); run fsck.hwfs",
                                 saved ? "it met an error while mounted" : "its latest changes were not saved",
                                 status.at(saved ? "error" : "read_only_reason").get<std::string>());
  }
  return health;
}

void detach_or_refuse(const std::string& directory, Detach how) {
  const std::optional<std::string> failure = detach_mount(directory, how);
  if (!failure) return;
  if (failure->ends_with(errno_text(EBUSY))) {
    refuse(EBUSY, "{} is busy; close its files, leave its directories, and try again", directory);
  }
  refuse(EPERM, "cannot unmount {}: {}", directory, *failure);
}

// The daemon holds the device until its last commit, and marks the volume clean after it.
std::string wait_for_close(const MountEntry& mount, const Health& health) {
  std::unique_ptr<device::Device> device;
  try {
    if (device::is_volatile(mount.source)) return "";
    // A disk node that has stalled would keep us waiting for its whole time-out again.
    if (health.has_failed && device::SystemReader::read_name(mount.source).device.is_remote()) return "";
    device = device::open_device(mount.source, {.access = device::Access::read_only});
  } catch (const Error&) {
    return "";  // Moved, not ours to read, or still mounted somewhere else. The commit that we asked for stands.
  }
  const bool dirty = on_device(
      mount.source, [&] { return volume::attach(*device, {.access = device::Access::read_only})->state().dirty != 0; });
  return dirty ? "its last commit did not end, so the latest changes may be missing; run fsck.hwfs" : "";
}

int unmount(const std::string& directory, Detach how = Detach::if_idle) {
  const MountEntry mount = find_mount(directory);
  // Force is for a daemon that no longer answers.
  Health health = how == Detach::by_force ? Health{} : sync_and_ask(mount.directory);
  detach_or_refuse(mount.directory, health.daemon_died ? Detach::lazily : how);
  if (health.daemon_died) {
    print_message(
        "hwfs",
        fmt::format("the daemon of {} had died, so what was not synced is lost; its mount point is clear", directory));
    return 0;
  }
  // After a lazy unmount the daemon goes on for as long as a file is open.
  const bool will_close = how != Detach::lazily && (!mount.read_only || health.is_writing);
  const std::string unfinished = will_close ? wait_for_close(mount, health) : "";
  if (health.trouble.empty()) health.trouble = unfinished;
  if (!health.trouble.empty()) fail_io(EIO, "{} is unmounted, but {} on {}", directory, health.trouble, mount.source);
  return 0;
}

struct HelperArguments {
  std::string directory;
  std::optional<std::string> type;
  bool lazy = false;
  bool force = false;
  bool read_only = false;
  bool no_mtab = false;
  bool verbose = false;
};

int unmount_for_umount(const HelperArguments& arguments) {
  const std::string& directory = arguments.directory;
  try {
    unmount(directory, arguments.lazy ? Detach::lazily : arguments.force ? Detach::by_force : Detach::if_idle);
  } catch (const Error& error) {
    if (error.code() != EBUSY || !arguments.read_only) throw;
    remount(find_mount(directory).directory, {"ro"});
    print_message(kUmountHelper, fmt::format("{} is busy, and is now read-only", directory));
    return 0;
  }
  if (arguments.verbose) print_line(fmt::format("{}: {} unmounted", kUmountHelper, directory));
  return 0;
}

}  // namespace

int run_umount_helper(int argc, char** argv) {
  constexpr int kExitUnmountFailed = 32;  // As umount(8) has it.
  HelperArguments arguments;
  Program program(kUmountHelper, "Unmount an HWFS volume for umount(8). It returns when everything is on the device.",
                  "umount /mnt", {.failure = kExitUnmountFailed});
  Command command = program.command();
  command.argument("DIR", arguments.directory, "The mount point");
  command.flag("-l", arguments.lazy, "Lazy: commit, and detach even if files are open");
  command.flag("-f", arguments.force, "Force: cut off a daemon that no longer answers");
  command.flag("-r", arguments.read_only, "If the mount is busy, make it read-only");
  command.flag("-v", arguments.verbose, "Say what was unmounted");
  command.flag("-n", arguments.no_mtab, "Accepted for umount(8)");
  command.option("-t", "TYPE", arguments.type, "Accepted for umount(8)");
  command.on_run([&] { return unmount_for_umount(arguments); });
  return program.run(argc, argv);
}

void add_umount(Command parent) {
  const auto directory = std::make_shared<std::string>();
  Command command =
      parent.subcommand("umount", "Unmount, and wait until everything is on the device", "hwfs umount ~/mnt");
  command.argument("DIR", *directory, "The mount point");
  command.on_run([directory] { return unmount(*directory); });
}

}  // namespace hwfs::tools
