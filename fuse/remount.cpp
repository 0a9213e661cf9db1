#include "fuse/remount.h"

#include <filesystem>

#include "core/cli/json.h"
#include "core/cli/live_mount.h"
#include "core/cli/mount_status.h"
#include "core/cli/output.h"
#include "device/base/mount_table.h"

namespace hwfs::fuse {
namespace {

// mount(8) repeats allow_other and max_read from the mount table, so they do not ask for a change.
bool is_settled_by_remount(std::string_view option) {
  MountFlags unused = 0;
  return apply_mount_flag(unused, option) || option == "remount" || option == "allow_other" ||
         option.starts_with("max_read=");
}

struct DaemonState {
  bool can_write = true;
  std::vector<std::string> options;
};

// Root may not ask the daemon of another user's mount, and then lets the remount go on.
DaemonState ask_daemon(const std::string& directory) {
  const std::optional<std::string> text = read_mount_status(directory);
  if (!text) return {};
  const auto status = parse_json(*text);
  return {status.at("writable").get<bool>() || status.value("paused", false),
          status.value("options", std::vector<std::string>())};
}

}  // namespace

void change_mount(const std::string& directory, const MountOptions& options) {
  std::error_code ignored;
  const std::optional<MountEntry> mount = find_hwfs_mount(std::filesystem::canonical(directory, ignored));
  if (!mount) refuse(EINVAL, "no HWFS volume is mounted on {}; leave out remount", directory);
  const bool asks_to_write = !options.read_only && std::ranges::count(options.given, "rw") > 0;
  const DaemonState daemon = ask_daemon(directory);
  if (asks_to_write && mount->read_only && !daemon.can_write)
    refuse(EROFS, "the daemon of {} has its device read-only; unmount it, and mount it again", directory);
  remount(*mount, options.given);
  for (const std::string& option : options.given) {
    // mount(8) repeats the options of fstab too.
    if (is_settled_by_remount(option) || std::ranges::count(daemon.options, option) > 0) continue;
    print_message("mount.hwfs", fmt::format("a remount leaves '{}' as it was mounted", option));
  }
}

}  // namespace hwfs::fuse
