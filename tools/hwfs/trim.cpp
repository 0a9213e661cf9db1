// hwfs trim: gives a volume's free blocks back to its device.
#include "core/cli/output.h"
#include "device/base/size.h"
#include "tools/hwfs/run_task.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

int trim(const std::string& volume) {
  const uint64_t trimmed_bytes = run_task(volume, "trim").at("trimmed_bytes");
  print_line(fmt::format("Trimmed {}: {} is free", volume, format_size(trimmed_bytes)));
  return 0;
}

}  // namespace

void add_trim(Command parent) {
  Command command =
      parent.subcommand("trim", "Punch the free blocks out of an image, or tell a drive of them", "hwfs trim disk.img");
  auto& volume = command.on_run(trim);
  command.argument("VOLUME", volume, kVolumeHelp);
}

}  // namespace hwfs::tools
