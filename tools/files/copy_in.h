// Copying a tree to a volume. Each file gets its name last, so until it is whole an old file of that name stays.
#pragma once

#include "tools/files/tree.h"

namespace hwfs::tools {

// These need a tree that has been through `choose_ranges`, and stop at the first failure. `path` is the node's on the
// volume.

// A directory that exists gains the node's contents, and keeps its own attributes.
void copy_in(posix::FileSystem& files, Node& node, SlotNumber directory, const std::string& name,
             const std::string& path, Job& job);
void copy_contents_in(posix::FileSystem& files, Node& node, SlotNumber directory, const std::string& path, Job& job);

// Gives a file the node's mode, owner, times and extended attributes, if the volume keeps such things.
void copy_attributes_in(posix::FileSystem& files, const Node& node, SlotNumber slot);

}  // namespace hwfs::tools
