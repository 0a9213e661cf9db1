// hwfs get: copies from a volume that is not mounted.
#include "tools/common/open_volume.h"
#include "tools/files/copy_out.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

struct Arguments {
  std::string device;
  std::string path;
  std::string target;
};

int get(const Arguments& arguments) {
  Job job("hwfs", arguments.device);
  return job.on_volume(device::Access::read_only,
                       [&](posix::Stack& stack) { copy_out(stack.files, arguments.path, arguments.target, job); });
}

}  // namespace

void add_get(Command parent) {
  const auto arguments = std::make_shared<Arguments>();
  Command command = parent.subcommand("get", "Copy a file or a tree from a volume that is not mounted",
                                      "hwfs get disk.img /photos restored");
  command.argument("DEVICE", arguments->device, kDeviceHelp);
  command.argument("PATH", arguments->path, "A file or directory on the volume; DIR/. means what DIR holds");
  command.argument("TARGET", arguments->target, "The copy's name, or a directory to put it in");
  command.on_run([arguments] { return get(*arguments); });
}

}  // namespace hwfs::tools
