// Paths on a volume. They start at its root, and its symbolic links lead nowhere else.
#pragma once

#include "core/posix/file_system.h"

namespace hwfs::posix {

// Where a path leads.
struct Place {
  SlotNumber directory = SlotNumber::none;
  std::string name;          // Empty if the path ends at the root, in "." or in "..".
  std::optional<Stat> file;  // Nothing if the name is free.
};

enum class LastLink { keep, follow };

// Throws unless the directory that would hold the file exists. A link that leads nowhere is kept.
Place find_place(FileSystem& files, std::string_view path, LastLink last_link);
// Throws unless the file does, too.
Stat find_file(FileSystem& files, std::string_view path, LastLink last_link = LastLink::follow);

}  // namespace hwfs::posix
