// hwfs put: copies to a volume that is not mounted.
#include <sys/stat.h>

#include "core/cli/open_volume.h"
#include "tools/files/copy_in.h"
#include "tools/files/paths.h"
#include "tools/files/sources.h"
#include "tools/files/space.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

struct PutArguments {
  std::string device;
  std::string source;
  std::string path;
};

// As the shell's > does, so that new contents do not open a private file to everyone.
void keep_permissions(posix::FileSystem& files, const Place& place, Node& stream) {
  const std::optional<posix::Stat> old = files.lookup(place.directory, place.name);
  if (!old || !S_ISREG(old->attributes.mode)) return;
  stream.mode = S_IFREG | (old->attributes.mode & ACCESSPERMS);
  stream.uid = old->attributes.uid;
  stream.gid = old->attributes.gid;
  stream.xattrs = files.xattrs(old->slot);
  stream.xattrs.erase("security.capability");
}

void put_tree(posix::Stack& stack, Node& tree, const PutArguments& arguments, Job& job) {
  const bool is_tree = S_ISDIR(tree.mode);
  Place place = find_place(stack.files, arguments.path, LastLink::follow);
  std::string path = arguments.path;
  if (place.file && S_ISDIR(place.file->attributes.mode)) {
    if (arguments.source == "-") refuse(EISDIR, "{} is a directory; give standard input a file's name", path);
    place = {place.file->slot, base_name(arguments.source)};
    path = join_path(path, place.name);
  } else if (!is_tree && path.ends_with('/')) {
    refuse(ENOENT, "it has no directory {}; make it with 'hwfs mkdir'", path);
  }
  if (!place.name.empty()) find_place(stack.files, path, LastLink::keep);  // The name may be too long.
  if (is_tree && !place.name.empty() && !stack.files.shape().has_tree)
    refuse(EPERM, "a classic volume has only its root; put {} in / to copy the files",
           join_path(arguments.source, "."));

  if (is_stream(arguments.source)) keep_permissions(stack.files, place, tree);
  require_storable(tree, arguments.source, stack.engine.shape());
  choose_ranges(tree, stack.engine.shape().block_bytes);
  if (place.name.empty()) return copy_contents_in(stack.files, tree, place.directory, path, job);
  copy_in(stack.files, tree, place.directory, place.name, path, job);
}

// The source is read first, since it may be a pipe from a program that has the same device open.
int put(const PutArguments& arguments) {
  Job job("hwfs", arguments.device);
  const std::shared_ptr<Node> tree = read_host_tree(arguments.source, job);
  return job.on_volume(device::Access::read_write,
                       [&](posix::Stack& stack) { put_tree(stack, *tree, arguments, job); });
}

}  // namespace

void add_put(Command parent) {
  Command command =
      parent.subcommand("put", "Copy a file or a tree to a volume that is not mounted", "hwfs put disk.img photos /");
  auto& arguments = command.on_run(put);
  command.argument("DEVICE", arguments.device, kDeviceHelp);
  command.argument("SOURCE", arguments.source, "A file or directory; DIR/. means what DIR holds, and - standard input");
  command.argument("PATH", arguments.path, "The copy's name on the volume, or a directory to put it in");
}

}  // namespace hwfs::tools
