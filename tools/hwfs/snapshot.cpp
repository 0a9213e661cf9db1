// hwfs snapshot: creates, lists and deletes a volume's snapshots, and rolls it back to one.
#include <unistd.h>

#include <cstdio>
#include <filesystem>
#include <set>

#include "core/check/check.h"
#include "core/cli/live_mount.h"
#include "core/cli/output.h"
#include "device/base/parse.h"
#include "device/base/size.h"
#include "tools/files/job.h"
#include "tools/hwfs/run_task.h"
#include "tools/hwfs/subcommands.h"
#include "tools/report/table.h"

namespace hwfs::tools {
namespace {

struct SnapshotArguments {
  std::string volume;
  std::string name;
  bool json = false;
  bool deletes_newer = false;
};

int list_snapshots(const SnapshotArguments& arguments) {
  const auto result = run_task(arguments.volume, "list-snapshots");
  if (arguments.json) {
    std::puts(indented_json(result).c_str());
    return 0;
  }
  report::Table table{{"name", "created", "deleting it frees"}, {}, 2};
  for (const auto& snapshot : result.at("snapshots"))
    table.rows.push_back({snapshot.at("name"), snapshot.at("created"), format_size(snapshot.at("freed_bytes"))});
  if (table.rows.empty()) return 0;
  for (const std::string& line : text_lines(table)) print_line(line);
  return 0;
}

void create_snapshot(const SnapshotArguments& arguments) {
  if (run_task(arguments.volume, "create-snapshot", {arguments.name}).at("is_hidden") == true) {
    print_message("hwfs", fmt::format("the snapshot is taken, but the volume's own file {} hides it; rename that",
                                      format::kSnapshotDirectoryName));
  }
}

// Refuses if any process, in whatever namespace, has a part of the snapshot mounted, or something mounted in it.
void refuse_if_mounted_in(const std::string& mount_point, const std::string& name) {
  namespace fs = std::filesystem;
  const fs::path tree = format::snapshot_path(name);
  const auto is_within = [](const fs::path& path, const fs::path& directory) {
    return (path / "").string().starts_with((directory / "").string());
  };
  const dev_t device = find_hwfs_mount(mount_point).value().device;
  const fs::path own_space = fs::read_symlink("/proc/self/ns/mnt");
  std::set<std::pair<fs::path, fs::path>> seen;
  for (const fs::directory_entry& entry : fs::directory_iterator("/proc")) {
    const fs::path& process = entry.path();
    std::error_code unknown;
    const fs::path root = fs::read_symlink(process / "root", unknown);
    const fs::path space = fs::read_symlink(process / "ns/mnt", unknown);
    if (!to_number<pid_t>(process.filename().string()) || (!unknown && !seen.emplace(space, root).second)) continue;
    std::vector<fs::path> trees;  // Where that process has the snapshot.
    // After a chroot into the volume, its table lacks the volume's own mount.
    if (space == own_space) trees.push_back(mount_point / tree.relative_path());
    for (const MountEntry& mount : read_mount_table(process.filename())) {
      const fs::path place = "/" / root / fs::path(mount.directory).relative_path();
      if ((mount.device == device && is_within(mount.root, tree)) ||
          std::ranges::any_of(trees, std::bind_front(is_within, place))) {
        refuse(EBUSY, "the snapshot '{}' is in use; process {} has a mount on {}", name, process.filename().string(),
               mount.directory);
      }
      if (mount.device == device && is_within(tree, mount.root))
        trees.push_back(place / tree.lexically_relative(mount.root));
    }
  }
}

// A daemon learns whether a snapshot is in use by having the kernel drop its name. That would detach whatever is
// mounted in the tree. Only a lookup brings the name back, for those who are still in the tree, and for the next try.
void delete_snapshot(const SnapshotArguments& arguments) {
  std::string tree;
  if (is_mount_directory(arguments.volume) && format::is_valid_name(arguments.name)) {
    const std::string mount_point = resolve_mount_point(arguments.volume);
    refuse_if_mounted_in(mount_point, arguments.name);
    become_user_of(mount_point);
    tree = std::filesystem::path(mount_point) / format::kSnapshotDirectoryName / arguments.name / "";
  }
  const auto look_up = [&] { [[maybe_unused]] const int found = access(tree.c_str(), F_OK); };
  look_up();
  try {
    run_task(arguments.volume, "delete-snapshot", {arguments.name});
  } catch (const Error&) {
    look_up();
    throw;
  }
}

// The engine puts back whatever a damaged snapshot has. Only a check can tell whether all of that has been reported.
void refuse_new_damage(const SnapshotArguments& arguments) {
  const auto device = device::open_device(arguments.volume, {.access = device::Access::read_only});
  const std::string tree = format::snapshot_path(arguments.name) + '/';
  for (const check::Problem& problem : check::check_volume(*device).problems) {
    if ((problem.path + '/').starts_with(tree))
      refuse(EIO, "the snapshot '{}' has new damage; run 'fsck.hwfs -fy' to see what it costs", arguments.name);
  }
}

int roll_back_volume(const SnapshotArguments& arguments) {
  if (is_mount_directory(arguments.volume))
    refuse(EBUSY, "{} is mounted; unmount it with 'hwfs umount', and give its DEVICE", arguments.volume);
  Job job("hwfs", arguments.volume, ProgressBar::When::on_terminal);
  bool is_damaged = false;
  const int status = job.on_volume(device::Access::read_write, [&](posix::Stack& stack) {
    is_damaged = stack.snapshots.find(arguments.name).has_known_damage;
    if (!is_damaged) posix::roll_back(stack.engine, arguments.name, arguments.deletes_newer);
  });
  if (!is_damaged) return status;
  refuse_new_damage(arguments);
  return job.on_volume(device::Access::read_write, [&](posix::Stack& stack) {
    posix::roll_back(stack.engine, arguments.name, arguments.deletes_newer);
    job.note_doubt(arguments.name, "it is rolled back, with that snapshot's damage; run 'fsck.hwfs -y'");
  });
}

}  // namespace

void add_snapshot(Command parent) {
  const auto arguments = std::make_shared<SnapshotArguments>();
  Command snapshot =
      parent.subcommand("snapshot", "Keep a volume's tree as it is now, under .hwfs-snapshots in its root",
                        "hwfs snapshot create ~/mnt monday");
  const auto add_change = [&](const std::string& verb, const std::string& summary) {
    Command command = snapshot.subcommand(verb, summary, fmt::format("hwfs snapshot {} ~/mnt monday", verb));
    command.argument("VOLUME", arguments->volume, kVolumeHelp);
    command.argument("NAME", arguments->name, "The snapshot's name, which is a file name");
    command.on_run([=] {
      verb == "delete" ? delete_snapshot(*arguments) : create_snapshot(*arguments);
      return 0;
    });
  };
  add_change("create", "Take a snapshot, which is durable when this returns");
  add_change("delete", "Delete a snapshot, and wait until its space is free");

  Command list = snapshot.subcommand("list", "Show each snapshot's time, and what deleting it would free",
                                     "hwfs snapshot list ~/mnt");
  list.argument("VOLUME", arguments->volume, kVolumeHelp);
  list.flag("--json", arguments->json, "Print one JSON object");
  list.on_run([arguments] { return list_snapshots(*arguments); });

  Command rollback = snapshot.subcommand("rollback", "Discard every change since a snapshot, and keep that snapshot",
                                         "hwfs snapshot rollback disk.img monday");
  rollback.argument("DEVICE", arguments->volume, "The volume, which must not be mounted");
  rollback.argument("NAME", arguments->name, "The snapshot's name");
  rollback.flag("-r,--delete-newer", arguments->deletes_newer, "Delete the snapshots that are newer than it");
  rollback.on_run([arguments] { return roll_back_volume(*arguments); });
}

}  // namespace hwfs::tools
