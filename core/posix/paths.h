// Paths on a volume. They start at its root, and its symbolic links lead nowhere else.
#pragma once

#include "core/posix/trees.h"

namespace hwfs::posix {

// Where a path leads.
struct Place {
  SlotNumber directory = SlotNumber::none;
  std::string name;          // Empty if the path ends at the root, in "." or in "..".
  std::optional<Stat> file;  // Nothing if the name is free.
};

enum class LastLink { keep, follow };

// Throws unless the directory that would hold the file exists. A link that leads nowhere is kept. A path that leads
// among the snapshots gives EROFS.
Place find_place(FileSystem& files, std::string_view path, LastLink last_link);
// Throws unless the file exists.
Stat find_file(FileSystem& files, std::string_view path, LastLink last_link = LastLink::follow);
// The same, but it may lead among the snapshots. A link in a snapshot takes that snapshot's root for the volume's, so
// it leads where it did then.
Stat find_file(Trees& trees, std::string_view path, LastLink last_link = LastLink::follow);

// A path of the file, found by reading the directories above it. Nothing if one of those is damaged, if the file has no
// name, or if it has none left in the directory where it was last given one.
std::optional<std::string> path_of(FileSystem& files, SlotNumber slot);
std::optional<std::string> path_of(Trees& trees, FileId file);

// "file", "directory", "symbolic link" ..., and the letter that ls has for it.
struct TypeName {
  std::string_view word;
  char letter;
};
TypeName type_name(uint32_t mode);

}  // namespace hwfs::posix
