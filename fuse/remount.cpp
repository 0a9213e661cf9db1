#include "fuse/remount.h"

#include <filesystem>

#include "core/base/mount_table.h"
#include "tools/common/live_mount.h"
#include "tools/common/mount_status.h"
#include "tools/common/output.h"

namespace hwfs::fuse {
namespace {

// mount(8) repeats these from the mount table, so they are no request for a change.
bool is_repeated_by_mount(std::string_view option) {
  return option == "remount" || option == "noatime" || option == "relatime" || option == "allow_other";
}

}  // namespace

void change_mount(const std::string& directory, const MountOptions& options) {
  std::error_code ignored;
  const std::optional<MountEntry> mount = find_top_mount(std::filesystem::canonical(directory, ignored));
  if (!mount || mount->type != kMountType)
    refuse(EINVAL, "no HWFS volume is mounted on {}; leave out remount", directory);
  const bool asks_to_write = !options.read_only && std::ranges::count(options.given, "rw") > 0;
  if (asks_to_write && mount->read_only &&
      tools::read_mount_status(directory).value_or("").find(R"("writable":true)") == std::string::npos) {
    refuse(EROFS, "the daemon of {} has its device read-only; unmount it, and mount it again", directory);
  }
  tools::remount(mount->directory, options.given);
  for (const std::string& option : options.given) {
    if (tools::can_remount_with(option) || is_repeated_by_mount(option)) continue;
    tools::print_message("mount.hwfs", fmt::format("a remount leaves '{}' as it was mounted", option));
  }
}

}  // namespace hwfs::fuse
