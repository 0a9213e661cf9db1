// hwfs ls: lists a directory of a volume that is not mounted.
#include <sys/stat.h>

#include "core/cli/open_volume.h"
#include "core/cli/output.h"
#include "device/base/text.h"
#include "tools/files/job.h"
#include "tools/files/paths.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

struct LsArguments {
  std::string device;
  std::optional<std::string> path;
  bool details = false;
  bool recursive = false;
};

std::string mode_text(uint32_t mode) {
  std::string text = type_name(mode).letter + std::string("rwxrwxrwx");
  for (size_t bit = 0; bit < 9; ++bit) {
    if ((mode >> bit & 1) == 0) text[9 - bit] = '-';
  }
  if ((mode & S_ISUID) != 0) text[3] = text[3] == 'x' ? 's' : 'S';
  if ((mode & S_ISGID) != 0) text[6] = text[6] == 'x' ? 's' : 'S';
  if ((mode & S_ISVTX) != 0) text[9] = text[9] == 'x' ? 't' : 'T';
  return text;
}

std::string detailed_line(posix::FileSystem& files, const posix::Stat& file, const std::string& name) {
  const format::Attributes& attributes = file.attributes;
  const std::string size = S_ISCHR(attributes.mode) || S_ISBLK(attributes.mode)
                               ? fmt::format("{},{}", attributes.device_major, attributes.device_minor)
                               : std::to_string(file.size_bytes);
  return fmt::format("{} {:3} {:5} {:5} {:>10} {} {}{}", mode_text(attributes.mode), attributes.link_count,
                     attributes.uid, attributes.gid, size, format_utc(attributes.modified.get().seconds), name,
                     S_ISLNK(attributes.mode) ? " -> " + files.read_link(file.slot) : "");
}

struct Lister {
  // `shown` is the directory's path from the one that was asked for.
  void list(SlotNumber directory, const std::string& shown, size_t depth) {
    guard.enter(directory, depth);
    const auto fail = [&](const std::string& name, const Error& error) {
      job.note_failure(join_path(arguments.path.value_or("/"), name), error);
    };
    for (const NamedFile& file : list_directory(files, directory, [&](const Error& error) { fail(shown, error); })) {
      if (is_output_broken()) return;
      const std::string name = join_path(shown, file.name);
      try {
        print_line(arguments.details ? detailed_line(files, file.stat(files), name) : name);
        if (arguments.recursive && file.type == S_IFDIR) list(file.stat(files).slot, name, depth + 1);
      } catch (const Error& error) {
        fail(name, error);
      }
    }
  }

  posix::FileSystem& files;
  const LsArguments& arguments;
  Job& job;
  LoopGuard guard;
};

void list_snapshot_directory(posix::Trees& trees, const LsArguments& arguments, Job& job) {
  for (const NamedFile& root : list_snapshots(trees)) {
    if (is_output_broken()) return;
    try {
      if (!arguments.details) print_line(root.name);
      if (!arguments.details && !arguments.recursive) continue;
      const posix::Tree tree = trees.open(root.snapshot);
      if (arguments.details) print_line(detailed_line(tree.files, tree.files.stat(root.slot), root.name));
      if (arguments.recursive) Lister{tree.files, arguments, job}.list(root.slot, root.name, 0);
    } catch (const Error& error) {
      job.note_failure(join_path(arguments.path.value_or("/"), root.name), error);
    }
  }
}

int list(const LsArguments& arguments) {
  Job job("hwfs", arguments.device);
  return job.read_files([&](posix::Stack& stack) {
    const std::string path = arguments.path.value_or("/");
    const bool follows = !arguments.details || path.ends_with('/');
    const posix::Stat file = find_file(stack.trees, path, follows ? LastLink::follow : LastLink::keep);
    if (file.id() == posix::kSnapshotDirectory) return list_snapshot_directory(stack.trees, arguments, job);
    const posix::Tree tree = stack.trees.open(file.snapshot);
    if (S_ISDIR(file.attributes.mode)) return Lister{tree.files, arguments, job}.list(file.slot, "", 0);
    print_line(arguments.details ? detailed_line(tree.files, file, path) : path);
  });
}

}  // namespace

void add_ls(Command parent) {
  Command command =
      parent.subcommand("ls", "List a directory of a volume that is not mounted", "hwfs ls -l disk.img /");
  auto& arguments = command.on_run(list);
  command.argument("DEVICE", arguments.device, kDeviceHelp);
  command.optional_argument("PATH", arguments.path, "A directory or file on the volume (default: /)");
  command.flag("-l,--long", arguments.details, "Show the mode, links, owner, group, size and time too");
  command.flag("-R,--recursive", arguments.recursive, "List the whole tree, one path a line");
}

}  // namespace hwfs::tools
