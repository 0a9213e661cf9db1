// hwfs trim: gives a volume's free blocks back to its device.
#include "core/base/size.h"
#include "tools/common/open_volume.h"
#include "tools/common/output.h"
#include "tools/files/job.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

int trim(const std::string& device_name) {
  Job job("hwfs", device_name);
  uint64_t trimmed_bytes = 0;
  job.on_volume(device::Access::read_write, [&](posix::Stack& stack) {
    // What a damaged volume calls free may be all that is left of a file.
    if (const format::State& state = stack.volume->state(); state.error != 0)
      fail_damaged("it is marked as in error ({})", format::text_of(state.error_text));
    const uint64_t blocks = stack.trim([&](uint64_t done_blocks, uint64_t free_blocks) {
      job.stop_if_interrupted();
      job.bar().show("trimming", done_blocks, free_blocks);
    });
    trimmed_bytes = blocks * stack.engine.shape().block_bytes;
  });
  print_line(fmt::format("Trimmed {}: {} is free", device_name, format_size(trimmed_bytes)));
  return 0;
}

}  // namespace

void add_trim(Command parent) {
  const auto device = std::make_shared<std::string>();
  Command command =
      parent.subcommand("trim", "Punch the free blocks out of an image, or tell a drive of them", "hwfs trim disk.img");
  command.argument("DEVICE", *device, kDeviceHelp);
  command.on_run([device] { return trim(*device); });
}

}  // namespace hwfs::tools
