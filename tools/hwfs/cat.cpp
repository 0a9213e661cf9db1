// hwfs cat: prints a file of a volume that is not mounted.
#include <sys/stat.h>

#include "core/cli/open_volume.h"
#include "core/cli/output.h"
#include "tools/files/paths.h"
#include "tools/files/tree.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

struct CatArguments {
  std::string device;
  std::string path;
};

// After a failure it goes on a block at a time, so that all that lies before the damage is printed.
void print_file(posix::FileSystem& files, const posix::Stat& file) {
  ByteVector buffer(kChunkBytes);
  for (uint64_t at = 0; at < file.size_bytes;) {
    uint64_t count = 0;
    try {
      count = files.read(file.slot, at, buffer);
    } catch (const Error&) {
      if (buffer.size() < kChunkBytes) throw;
      buffer.resize(files.capacity().block_bytes);
    }
    if (!write_output(as_text(buffer).substr(0, count))) return;
    at += count;
  }
}

int cat(const CatArguments& arguments) {
  return Job("hwfs", arguments.device).read_files([&](posix::Stack& stack) {
    const posix::Stat file = find_file(stack.trees, arguments.path);
    const uint32_t mode = file.attributes.mode;
    if (!S_ISREG(mode)) {
      refuse(EINVAL, "{} is a {}{}; 'hwfs ls -l' describes it", arguments.path, type_name(mode).word,
             S_ISLNK(mode) ? " to nothing on the volume" : "");
    }
    on_path(arguments.path, [&] { print_file(stack.trees.open(file.snapshot).files, file); });
  });
}

}  // namespace

void add_cat(Command parent) {
  Command command =
      parent.subcommand("cat", "Print a file of a volume that is not mounted", "hwfs cat disk.img /notes");
  auto& arguments = command.on_run(cat);
  command.argument("DEVICE", arguments.device, kDeviceHelp);
  command.argument("PATH", arguments.path, "A file on the volume");
}

}  // namespace hwfs::tools
