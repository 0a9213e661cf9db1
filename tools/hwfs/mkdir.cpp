// hwfs mkdir: makes a directory on a volume that is not mounted.
#include <sys/stat.h>

#include "core/cli/open_volume.h"
#include "tools/files/paths.h"
#include "tools/files/sources.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

struct MkdirArguments {
  std::string device;
  std::string path;
  bool parents = false;
};

void make_one(posix::FileSystem& files, const std::string& path, bool may_exist) {
  const Place place = find_place(files, path, LastLink::follow);
  if (place.file && may_exist && S_ISDIR(place.file->attributes.mode)) return;
  if (place.file) refuse(EEXIST, "it has a {} {} already", type_name(place.file->attributes.mode).word, path);
  if (!files.shape().has_tree) refuse(EPERM, "a classic volume has no directory but its root; use a posix one");
  const Node own = own_node(ACCESSPERMS);
  on_path(path,
          [&] { files.create(place.directory, place.name, {S_IFDIR | ACCESSPERMS, ~own.mode, own.uid, own.gid}); });
}

int make_directory(const MkdirArguments& arguments) {
  return Job("hwfs", arguments.device).on_volume(device::Access::read_write, [&](posix::Stack& stack) {
    const std::string& path = arguments.path;
    for (size_t end = 0; arguments.parents && (end = path.find('/', end + 1)) != std::string::npos;)
      make_one(stack.files, path.substr(0, end), true);
    make_one(stack.files, path, arguments.parents);
  });
}

}  // namespace

void add_mkdir(Command parent) {
  Command command =
      parent.subcommand("mkdir", "Make a directory on a volume that is not mounted", "hwfs mkdir -p disk.img /a/b");
  auto& arguments = command.on_run(make_directory);
  command.argument("DEVICE", arguments.device, kDeviceHelp);
  command.argument("PATH", arguments.path, "The new directory");
  command.flag("-p,--parents", arguments.parents, "Make missing parents too, and accept a directory that exists");
}

}  // namespace hwfs::tools
