// hwfs rm: removes from a volume that is not mounted.
#include <sys/stat.h>

#include "core/cli/open_volume.h"
#include "tools/files/job.h"
#include "tools/files/paths.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

struct RmArguments {
  std::string device;
  std::string path;
  bool recursive = false;
  bool force = false;
};

struct Remover {
  void remove(SlotNumber directory, const NamedFile& file, const std::string& path, size_t depth) {
    const posix::Stat status = on_path(path, [&] { return file.stat(files); });
    job.advance(status.allocated_bytes);
    if (file.type != S_IFDIR) return on_path(path, [&] { files.unlink(directory, file.name); });
    on_path(path, [&] { guard.enter(file.slot, depth); });
    const auto give_up = [&](const Error& error) { throw about_path(path, error); };
    for (const NamedFile& child : list_directory(files, file.slot, give_up)) {
      if (!recursive) refuse(ENOTEMPTY, "{} is a directory that is not empty; use -r to remove it all", path);
      remove(file.slot, child, join_path(path, child.name), depth + 1);
    }
    on_path(path, [&] { files.remove_directory(directory, file.name); });
  }

  posix::FileSystem& files;
  Job& job;
  bool recursive;
  LoopGuard guard;
};

void remove_path(posix::FileSystem& files, const RmArguments& arguments, Job& job) {
  if (arguments.force && code_of([&] { find_file(files, arguments.path, LastLink::keep); }) == ENOENT) return;
  const posix::Stat file = find_file(files, arguments.path, LastLink::keep);
  const Place place = find_place(files, arguments.path, LastLink::keep);
  if (place.name.empty()) refuse(EINVAL, "the root, '.' and '..' cannot be removed; name what is in them");
  job.begin("removing");
  Remover{files, job, arguments.recursive}.remove(
      place.directory, {place.name, file.slot, file.attributes.mode & S_IFMT}, arguments.path, 0);
}

}  // namespace

void add_rm(Command parent) {
  const auto arguments = std::make_shared<RmArguments>();
  Command command =
      parent.subcommand("rm", "Remove a file or a tree from a volume that is not mounted", "hwfs rm -r disk.img /old");
  command.argument("DEVICE", arguments->device, kDeviceHelp);
  command.argument("PATH", arguments->path, "A file, a link or an empty directory");
  command.flag("-r,-R,--recursive", arguments->recursive, "Remove a directory with all that is in it");
  command.flag("-f,--force", arguments->force, "Accept a path that does not exist");
  command.on_run([arguments] {
    Job job("hwfs", arguments->device);
    return job.on_volume(device::Access::read_write,
                         [&](posix::Stack& stack) { remove_path(stack.files, *arguments, job); });
  });
}

}  // namespace hwfs::tools
