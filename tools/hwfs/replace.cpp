// hwfs replace: puts a new member in the place of one of a mirror's, and returns when it is whole.
#include <filesystem>

#include "core/cli/live_mount.h"
#include "core/cli/open_volume.h"
#include "core/cli/output.h"
#include "device/base/size.h"
#include "device/raid/replacement.h"
#include "tools/hwfs/run_task.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

struct ReplaceArguments {
  std::string volume;
  device::raid::Replacement replacement;
};

// A daemon that looked at a file of its own mount would wait for itself.
void refuse_if_within(const std::string& member, const std::string& directory) {
  const dev_t volume = find_hwfs_mount(resolve_mount_point(directory)).value().device;
  for (const MountEntry& mount : find_mounts_of(volume)) {
    for (const std::string& path : device::files_of(member)) {
      if (path.starts_with(mount.directory + "/"))
        refuse(EINVAL, "{} lies in the volume itself; name a device or a file outside {}", member, directory);
    }
  }
}

// The new member joins before the first write, so that one whose rebuild was interrupted misses nothing.
std::unique_ptr<device::Device> open_with_new_member(const ReplaceArguments& arguments) {
  auto device = open_formatted(
      arguments.volume, {.degraded = true, .to_replace = device::raid::member_name(arguments.replacement.old_member)});
  on_device(arguments.volume, [&] { admit_replacement(*device, arguments.replacement); });
  return device;
}

int replace(const ReplaceArguments& arguments) {
  const auto& [volume, replacement] = arguments;
  upkeep::Arguments words = {device::absolute_device_name(replacement.old_member),
                             device::absolute_device_name(replacement.new_member)};
  if (is_mount_directory(volume)) {
    for (const std::string& member : words) refuse_if_within(member, volume);
  }
  if (replacement.by_force) words.emplace_back("force");
  const auto result = run_task(volume, "replace", words, ProgressBar::When::on_terminal,
                               [&] { return open_with_new_member(arguments); });
  const uint64_t copied_bytes = result.at("copied_bytes");
  print_line(copied_bytes > 0
                 ? fmt::format("{} is in sync: copied {}", replacement.new_member, format_size(copied_bytes))
                 : fmt::format("Nothing was copied: {} is a member already, and in sync; 'hwfs scrub' verifies it",
                               replacement.new_member));
  if (result.at("has_damage") == false) return 0;
  for (const auto& path : result.at("damaged_files")) print_line("damaged: " + path.get<std::string>());
  print_line("Some blocks had no good copy, and were copied as they lay; 'hwfs scrub' says what to do about them.");
  return 1;
}

}  // namespace

void add_replace(Command parent) {
  Command command = parent.subcommand("replace", "Rebuild a mirror's member, or put a new one in its place",
                                      "hwfs replace ~/mnt dead.img new.img");
  auto& arguments = command.on_run(replace);
  command.argument("VOLUME", arguments.volume, kVolumeHelp);
  command.argument("OLD", arguments.replacement.old_member, "The member, as 'hwfs info' names it; it may be missing");
  command.argument("NEW", arguments.replacement.new_member,
                   "A DEVICE, or OLD again; an image that does not exist is made");
  command.flag("-F,--force", arguments.replacement.by_force, "Overwrite whatever NEW holds");
}

}  // namespace hwfs::tools
