// Paths on a volume. They start at its root, and its symbolic links lead nowhere else.
#pragma once

#include "core/posix/file_system.h"

namespace hwfs::tools {

// Trees are walked by recursion. No path that Linux takes is deeper.
constexpr size_t kMostDepth = 2048;

// Where a path leads.
struct Place {
  SlotNumber directory = SlotNumber::none;
  std::string name;                 // Empty if the path ends at the root, in "." or in "..".
  std::optional<posix::Stat> file;  // Nothing if the name is free.
};

enum class LastLink { keep, follow };

// Throws unless the directory that would hold the file exists. A link that leads nowhere is kept.
Place find_place(posix::FileSystem& files, std::string_view path, LastLink last_link);
// Throws unless the file does, too.
posix::Stat find_file(posix::FileSystem& files, std::string_view path, LastLink last_link = LastLink::follow);

struct NamedFile {
  std::string name;
  SlotNumber slot;
  uint32_t type;

  posix::Stat stat(posix::FileSystem& files) const { return files.stat_listed({name, slot, type}); }
};

// In order of name. If `on_damage` returns, the listing goes on with the part that follows.
std::vector<NamedFile> list_directory(posix::FileSystem& files, SlotNumber directory,
                                      const std::function<void(const Error&)>& on_damage);

// Keeps a walk of a damaged volume from going round in circles.
class TreeWalk {
 public:
  // Throws damage if the directory has been entered before.
  void enter(SlotNumber directory, size_t depth);

 private:
  std::set<SlotNumber> entered_;
};

std::string join_path(std::string_view directory, std::string_view name);
// The last name, which cp would give the copy. Empty if the path ends at the root, in "." or in "..".
std::string base_name(std::string_view path);

// "file", "directory", "symbolic link" ..., and the letter that ls has for it.
struct TypeName {
  std::string_view word;
  char letter;
};
TypeName type_name(uint32_t mode);

}  // namespace hwfs::tools
