// Each subcommand of `hwfs` is one file, with one function that adds it.
#pragma once

#include "core/cli/command_line.h"

namespace hwfs::tools {

void add_cat(Command parent);
void add_compare(Command parent);
void add_get(Command parent);
void add_info(Command parent);
void add_query(Command parent);
void add_search(Command parent);
void add_label(Command parent);
void add_ls(Command parent);
void add_mkdir(Command parent);
void add_put(Command parent);
void add_replace(Command parent);
void add_resize(Command parent);
void add_rm(Command parent);
void add_scrub(Command parent);
void add_sim(Command parent);
void add_serve(Command parent);
void add_snapshot(Command parent);
void add_stats(Command parent);
void add_trim(Command parent);
void add_umount(Command parent);

// umount(8) runs a program of this name, if there is one. It is a link to `hwfs`.
constexpr const char* kUmountHelper = "umount.fuse.hwfs";
int run_umount_helper(int argc, char** argv);

}  // namespace hwfs::tools
