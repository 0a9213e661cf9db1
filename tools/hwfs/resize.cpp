// hwfs resize: grows a volume.
#include "core/cli/open_volume.h"
#include "core/cli/output.h"
#include "core/upkeep/task_kinds.h"
#include "device/base/size.h"
#include "tools/hwfs/run_task.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

struct ResizeArguments {
  std::string volume;
  std::optional<std::string> size;
};

struct Sizes {
  uint64_t old_bytes;
  uint64_t new_bytes;
};

Sizes resize_mounted(const std::string& directory, const upkeep::Arguments& size) {
  const auto result = run_task(directory, "resize", size);
  return {result.at("old_bytes"), result.at("new_bytes")};
}

// It plans by reading only, so that a refusal changes nothing.
Sizes resize_device(const std::string& name, const upkeep::Arguments& size) {
  const auto device = open_formatted(name, {.needs_known_end = true});
  const Sizes sizes = on_device(name, [&] {
    posix::Stack stack(*device, {.access = device::Access::read_only});
    return Sizes{stack.volume->layout().size_bytes(), upkeep::plan_resize(stack, size)};
  });
  if (sizes.new_bytes == sizes.old_bytes) return sizes;
  on_device(name, [&] {
    device->grow(sizes.new_bytes);
    posix::Stack stack(*device);
    stack.engine.grow(sizes.new_bytes);
    stack.close();
  });
  return sizes;
}

int resize(const ResizeArguments& arguments) {
  const std::string& volume = arguments.volume;
  const upkeep::Arguments size = arguments_of(arguments.size);
  const Sizes sizes = is_mount_directory(volume) ? resize_mounted(volume, size) : resize_device(volume, size);
  if (sizes.new_bytes == sizes.old_bytes) {
    print_line(fmt::format("{} is a volume of {} already", volume, format_size(sizes.old_bytes)));
  } else {
    print_line(
        fmt::format("Grew {} from {} to {}", volume, format_size(sizes.old_bytes), format_size(sizes.new_bytes)));
  }
  return 0;
}

}  // namespace

void add_resize(Command parent) {
  Command command = parent.subcommand("resize", "Grow a volume, and its image with it", "hwfs resize disk.img 20G");
  auto& arguments = command.on_run(resize);
  command.argument("VOLUME", arguments.volume, kVolumeHelp);
  command.optional_argument("SIZE", arguments.size,
                            "Such as 20G, or +1G for so much more; a bare number is KiB (default: all of its device)");
}

}  // namespace hwfs::tools
