// Where a tree of files comes from. These read no volume, and throw if any part cannot be read.
#pragma once

#include "tools/files/tree.h"

namespace hwfs::tools {

// host_source.cpp. A file or directory of the host. A symbolic link is followed only at `path` itself. A stream is read
// to its end.
std::shared_ptr<Node> read_host_tree(const std::string& path, Job& job);

// True for "-", a pipe, and a file of /proc or /sys, whose length shows only when it is read.
bool is_stream(const std::string& path);

// tar/source.cpp. An archive, or "-" for standard input. Directories that it has no entry for are like `implied`.
std::shared_ptr<Node> read_tar_tree(const std::string& path, const Node& implied, Job& job);

// A file or directory that the user makes now, with these permissions less the umask.
Node own_node(uint32_t mode);

}  // namespace hwfs::tools
