#include <unistd.h>

#include <filesystem>

#include "core/cli/output.h"
#include "device/base/error.h"
#include "tools/hwfs/subcommands.h"

namespace {

// For the type fuse.hwfs, or a source "hwfs#DEVICE", mount.fuse3 runs "hwfs DEVICE DIR -o OPTIONS". No subcommand has
// -o.
bool is_call_from_mount_fuse(int argc, char** argv) { return argc == 5 && std::string_view(argv[3]) == "-o"; }

int run_mount_program(char** argv) {
  std::error_code ignored;
  const std::string program = std::filesystem::read_symlink("/proc/self/exe", ignored).replace_filename("mount.hwfs");
  std::string name = "/sbin/mount.hwfs";  // By that name, it takes its options as mount(8) means them.
  argv[0] = name.data();
  execv(program.c_str(), argv);
  hwfs::print_message("hwfs", fmt::format("cannot run {}: {}", program, hwfs::errno_text(errno)));
  return 1;
}

}  // namespace

int main(int argc, char** argv) {
  using namespace hwfs;
  using namespace hwfs::tools;
  if (argc > 0 && std::string_view(argv[0]).ends_with(kUmountHelper)) return run_umount_helper(argc, argv);
  if (is_call_from_mount_fuse(argc, argv)) return run_mount_program(argv);
  Program program("hwfs", "Work with HWFS volumes and mounts.", "hwfs info disk.img");
  add_cat(program.command());
  add_compare(program.command());
  add_get(program.command());
  add_info(program.command());
  add_query(program.command());
  add_search(program.command());
  add_label(program.command());
  add_ls(program.command());
  add_mkdir(program.command());
  add_put(program.command());
  add_replace(program.command());
  add_resize(program.command());
  add_rm(program.command());
  add_scrub(program.command());
  add_sim(program.command());
  add_serve(program.command());
  add_snapshot(program.command());
  add_stats(program.command());
  add_trim(program.command());
  add_umount(program.command());
  return program.run(argc, argv);
}
