#include "tools/hwfs/subcommands.h"

int main(int argc, char** argv) {
  using namespace hwfs::tools;
  if (argc > 0 && std::string_view(argv[0]).ends_with(kUmountHelper)) return run_umount_helper(argc, argv);
  Program program("hwfs", "Work with HWFS volumes and mounts.", "hwfs info disk.img");
  add_cat(program.command());
  add_compare(program.command());
  add_get(program.command());
  add_info(program.command());
  add_query(program.command());
  add_search(program.command());
  add_ls(program.command());
  add_mkdir(program.command());
  add_put(program.command());
  add_resize(program.command());
  add_rm(program.command());
  add_sim(program.command());
  add_serve(program.command());
  add_stats(program.command());
  add_trim(program.command());
  add_umount(program.command());
  return program.run(argc, argv);
}
