// hwfs resize: grows a volume that is not mounted.
#include "core/base/size.h"
#include "tools/common/open_volume.h"
#include "tools/common/output.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

using device::Access;

struct Arguments {
  std::string device;
  std::optional<std::string> size;
};

struct Sizes {
  uint64_t old_bytes;
  uint64_t new_bytes;
};

// Reads only, so that a refusal changes nothing.
Sizes plan(device::Device& device, const std::optional<std::string>& size) {
  posix::Stack stack(device, {.access = Access::read_only});
  const volume::Volume& volume = *stack.volume;
  if (!volume.read_only_reason().empty()) refuse(EROFS, "{}", volume.read_only_reason());
  if (volume.state().error != 0)
    fail_damaged("it is marked as in error ({})", format::text_of(volume.state().error_text));
  stack.engine.free_runs();  // Damage to the list must show now.

  const uint64_t old_bytes = volume.layout().size_bytes();
  uint64_t new_bytes = std::min(device.geometry().size_bytes, format::Layout::largest_size_bytes(volume.label()));
  if (size)
    new_bytes = size->starts_with('+') ? old_bytes + parse_size(size->substr(1), kKiB) : parse_size(*size, kKiB);
  new_bytes = round_down(new_bytes, volume.shape().block_bytes);
  volume::require_reachable(volume, new_bytes);
  return {old_bytes, new_bytes};
}

int resize(const Arguments& arguments) {
  const auto device = open_formatted(arguments.device, {.needs_known_end = true});
  const Sizes sizes = on_device(arguments.device, [&] { return plan(*device, arguments.size); });
  if (sizes.new_bytes == sizes.old_bytes) {
    print_line(fmt::format("{} is a volume of {} already", arguments.device, format_size(sizes.old_bytes)));
    return 0;
  }
  on_device(arguments.device, [&] {
    device->grow(sizes.new_bytes);
    posix::Stack stack(*device);
    stack.engine.grow(sizes.new_bytes);
    stack.close();
  });
  print_line(fmt::format("Grew {} from {} to {}", arguments.device, format_size(sizes.old_bytes),
                         format_size(sizes.new_bytes)));
  return 0;
}

}  // namespace

void add_resize(Command parent) {
  const auto arguments = std::make_shared<Arguments>();
  Command command = parent.subcommand("resize", "Grow a volume that is not mounted, and its image with it",
                                      "hwfs resize disk.img 20G");
  command.argument("DEVICE", arguments->device, kDeviceHelp);
  command.optional_argument("SIZE", arguments->size,
                            "Such as 20G, or +1G for so much more; a bare number is KiB (default: all of DEVICE)");
  command.on_run([arguments] { return resize(*arguments); });
}

}  // namespace hwfs::tools
