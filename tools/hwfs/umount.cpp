// hwfs umount: unmounts, and returns when everything is on the device.
#include <fcntl.h>
#include <unistd.h>

#include <thread>

#include "core/cli/json.h"
#include "core/cli/live_mount.h"
#include "core/cli/mount_status.h"
#include "core/cli/open_volume.h"
#include "core/cli/output.h"
#include "core/cli/unmount_watch.h"
#include "device/base/descriptor.h"
#include "device/base/mount_table.h"
#include "device/image/image_lock.h"
#include "device/raid/mirror_status.h"
#include "device/system/description.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

MountEntry find_mount(const std::string& directory) {
  const std::string real_path = resolve_mount_point(directory);
  if (const std::optional<MountEntry> mount = find_hwfs_mount(real_path)) return *mount;
  const std::optional<MountEntry> top = find_top_mount(real_path);
  if (!top) refuse(EINVAL, "nothing is mounted on {}; 'findmnt -t {}' lists what is", directory, kMountType);
  refuse(EINVAL, "{} is a mount of {}, not HWFS; use umount", directory, top->type);
}

// The commit before an unmount can be long. Meanwhile a new mount of the same images should wait, not be refused.
std::vector<Descriptor> announce_unmount(const std::string& device_name) {
  std::vector<Descriptor> marks;
  code_of([&] {
    for (const std::string& path : device::files_of(device_name)) marks.push_back(device::announce_unmount(path));
  });
  return marks;
}

struct Health {
  std::string device_name;  // The option fsname can put another in the mount table.
  bool daemon_died = false;
  bool is_writing = false;
  bool is_paused = false;   // By a remount as read-only. It keeps the device to itself.
  bool has_failed = false;  // It will write no more.
  std::string trouble;
};

// What the mount table tells, for a daemon that cannot be asked.
Health presumed_health(const MountEntry& mount) {
  return {
      .device_name = mount.source, .is_writing = !mount.superblock_read_only, .is_paused = mount.superblock_read_only};
}

// Has the daemon commit while it can still report a failure. Another user's mount may not let us in; its last commit is
// checked afterwards.
Health sync_and_ask(const MountEntry& mount) {
  const std::string& directory = mount.directory;
  Health health = presumed_health(mount);
  const Descriptor root(open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if ((!root || fsync(root.get()) != 0) && (errno == ENOTCONN || errno == ECONNABORTED)) return {.daemon_died = true};
  const std::optional<std::string> text = read_mount_status(directory);
  if (!text) return health;
  const auto status = parse_json(*text);
  health.device_name = status.value("source", mount.source);
  health.is_paused = status.value("paused", false);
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

// Any program that looks at the mount point keeps it busy for a moment, as a mount(8) that races us does.
void detach_or_refuse(const MountEntry& mount, Detach how) {
  constexpr int kMostTries = 10;
  for (int tries = 1;; ++tries) {
    const std::optional<std::string> failure = detach_mount(mount.directory, how);
    if (!failure) return;
    if (!failure->ends_with(errno_text(EBUSY))) refuse(EPERM, "cannot unmount {}: {}", mount.directory, *failure);
    if (tries == kMostTries) break;
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  const std::optional<std::string> users = describe_users(mount);
  refuse(EBUSY, "{} is busy{}; close its files, leave its directories, and try again", mount.directory,
         users ? ": " + *users : "");
}

// The daemon holds the device until its last commit, and marks the volume clean after it.
std::string wait_for_close(const Health& health) {
  const std::string& name = health.device_name;
  std::unique_ptr<device::Device> device;
  try {
    if (device::is_volatile(name)) return "";
    // An NBD server that has stalled would keep us waiting for its whole time-out again.
    if (health.has_failed && device::SystemReader::read_name(name).device.is_remote()) return "";
    device = device::open_device(name, {.access = device::Access::read_only});
  } catch (const Error&) {
    return "";  // Moved, not ours to read, or mounted again already. The commit that we asked for stands.
  }
  // The name may be of members that have been replaced since, and that never saw the end.
  for (const device::raid::MirrorStatus& mirror : device::raid::mirror_status(*device)) {
    if (std::ranges::count(mirror.members, device::raid::MemberState::missing, &device::raid::MemberStatus::state) > 0)
      return "";
  }
  const bool dirty = on_device(
      name, [&] { return volume::attach(*device, {.access = device::Access::read_only})->state().dirty != 0; });
  return dirty ? "its last commit did not end, so the latest changes may be missing; run fsck.hwfs" : "";
}

// Returns the exit status.
int unmount(const char* program, const std::string& directory, Detach how = Detach::if_idle) {
  const MountEntry mount = find_mount(directory);
  std::vector<Descriptor> marks = announce_unmount(mount.source);
  // Force is for a daemon that no longer answers.
  Health health = how == Detach::by_force ? presumed_health(mount) : sync_and_ask(mount);
  if (health.daemon_died) {
    detach_or_refuse(mount, Detach::lazily);
    print_message(
        program,
        fmt::format("the daemon of {} had died, so what was not synced is lost; its mount point is clear", directory));
    return 0;
  }
  // After a lazy unmount the daemon goes on for as long as a file is open, and a forced one ends it for all mounts.
  std::optional<UnmountWatch> watch;
  if (how == Detach::if_idle) watch.emplace(mount);
  detach_or_refuse(mount, how);
  marks.clear();
  const std::optional<std::string> survivor = watch ? watch->find_survivor() : std::nullopt;
  const bool will_close =
      how != Detach::lazily && !survivor && (health.is_writing || health.has_failed || health.is_paused);
  const std::string unfinished = will_close ? wait_for_close(health) : "";
  if (health.trouble.empty() && health.is_writing) health.trouble = unfinished;
  if (!health.trouble.empty())
    fail_io(EIO, "{} is unmounted, but {} on {}", directory, health.trouble, health.device_name);
  // Scripts expect umount(8) to take away one of several bind mounts without complaint.
  const bool is_routine = program == std::string_view(kUmountHelper) && !find_mounts_of(mount.device).empty();
  if (!survivor || !health.is_writing || is_routine) return 0;
  print_message(program, fmt::format("{} is unmounted, but {} stays in use, and is not marked clean, because {}",
                                     directory, health.device_name, *survivor));
  return 1;
}

struct HelperArguments {
  std::string directory;
  std::optional<std::string> type;
  std::optional<std::string> mount_namespace;
  bool lazy = false;
  bool force = false;
  bool read_only = false;
  bool no_mtab = false;
  bool verbose = false;
};

int unmount_for_umount(const HelperArguments& arguments) {
  const std::string& directory = arguments.directory;
  const Detach how = arguments.lazy ? Detach::lazily : arguments.force ? Detach::by_force : Detach::if_idle;
  if (arguments.mount_namespace) enter_mount_namespace(*arguments.mount_namespace);
  try {
    if (const int status = unmount(kUmountHelper, directory, how); status != 0) return status;
  } catch (const Error& error) {
    if (error.code() != EBUSY || !arguments.read_only) throw;
    remount(find_mount(directory), {"ro"});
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
  command.option("-N", "NAMESPACE", arguments.mount_namespace,
                 "Unmount in the mount namespace of this process or file");
  command.option("-t", "TYPE", arguments.type, "Accepted for umount(8)");
  command.on_run([&] { return unmount_for_umount(arguments); });
  return program.run(argc, argv);
}

void add_umount(Command parent) {
  const auto directory = std::make_shared<std::string>();
  Command command =
      parent.subcommand("umount", "Unmount, and wait until everything is on the device", "hwfs umount ~/mnt");
  command.argument("DIR", *directory, "The mount point");
  command.on_run([directory] { return unmount("hwfs", *directory); });
}

}  // namespace hwfs::tools
