#include "tools/files/paths.h"

#include <sys/stat.h>

namespace hwfs::tools {

std::vector<NamedFile> list_directory(posix::FileSystem& files, SlotNumber directory,
                                      const std::function<void(const Error&)>& on_damage) {
  const posix::Stat status = files.stat(directory);
  const uint64_t end_bytes = std::min(status.size_bytes, status.allocated_bytes);
  std::vector<NamedFile> names;
  bool has_complained = false;
  for (uint64_t position = 0; position <= end_bytes;) {
    try {
      files.list(directory, posix::kFirstNameOffset + position, [&](const posix::ListedName& listed) {
        names.push_back({std::string(listed.name), listed.slot, listed.type});
        position = listed.next_offset - posix::kFirstNameOffset;
        return true;
      });
      break;
    } catch (const Error& error) {
      if (!std::exchange(has_complained, true)) on_damage(error);
      position = round_down(position, format::kSectionBytes) + format::kSectionBytes;
      if (!files.shape().has_tree) break;
    }
  }
  std::ranges::sort(names, {}, &NamedFile::name);
  return names;
}

std::vector<NamedFile> list_snapshots(posix::Trees& trees) {
  std::vector<NamedFile> names;
  trees.list(posix::kSnapshotDirectory, posix::kFirstNameOffset, [&](const posix::ListedName& listed) {
    names.push_back({std::string(listed.name), listed.slot, listed.type, listed.snapshot});
    return true;
  });
  std::ranges::sort(names, {}, &NamedFile::name);
  return names;
}

void LoopGuard::enter(SlotNumber directory, size_t depth) {
  if (!entered_.insert(directory).second) fail_damaged("directory {} has a second name", directory);
  if (depth > kMostDepth) refuse(ENAMETOOLONG, "it is more than {} directories deep; name a deeper start", kMostDepth);
}

std::string join_path(std::string_view directory, std::string_view name) {
  return fmt::format("{}{}{}", directory, directory.empty() || directory.ends_with('/') ? "" : "/", name);
}

std::string base_name(std::string_view path) {
  while (path.ends_with('/')) path.remove_suffix(1);
  const std::string_view name = path.substr(path.rfind('/') + 1);
  return name == "." || name == ".." ? "" : std::string(name);
}

}  // namespace hwfs::tools
