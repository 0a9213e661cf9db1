// hwfs get: copies from a volume that is not mounted.
#include "core/cli/open_volume.h"
#include "tools/files/copy_out.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

struct GetArguments {
  std::string device;
  std::string path;
  std::string target;
  bool salvage = false;
};

int get(const GetArguments& arguments) {
  Job job("hwfs", arguments.device);
  if (arguments.salvage) {
    return job.rescue_files([&](posix::Stack& stack, rescue::Rescue& rescue) {
      copy_out(stack.trees, arguments.path, arguments.target, job, &rescue);
    });
  }
  return job.read_files([&](posix::Stack& stack) { copy_out(stack.trees, arguments.path, arguments.target, job); });
}

}  // namespace

void add_get(Command parent) {
  Command command = parent.subcommand("get", "Copy a file or a tree from a volume that is not mounted",
                                      "hwfs get disk.img /photos restored");
  auto& arguments = command.on_run(get);
  command.argument("DEVICE", arguments.device, kDeviceHelp);
  command.argument("PATH", arguments.path, "A file or directory on the volume; DIR/. means what DIR holds");
  command.argument("TARGET", arguments.target, "The copy's name, or a directory to put it in");
  command.flag("--salvage", arguments.salvage,
               "Copy damaged files too, as they lie; name the doubtful ranges, and exit with 1 if there are any");
}

}  // namespace hwfs::tools
