#include "tools/files/paths.h"

#include <sys/stat.h>

#include "core/base/text.h"

namespace hwfs::tools {
namespace {

class Resolver {
 public:
  Resolver(posix::FileSystem& files, std::string_view whole_path) : files_(files), whole_path_(whole_path) {}

  Place resolve(SlotNumber start, std::string_view path, LastLink last_link) {
    Place place{.file = files_.stat(path.starts_with('/') ? files_.root() : start)};
    for (const std::string_view name : split(path, '/')) {
      if (name.empty()) continue;
      const posix::Stat directory = directory_at(place);
      if (name == "." || name == "..") {
        place = {.file = name == "." ? directory : files_.stat(directory.attributes.parent)};
        continue;
      }
      if (const size_t longest = files_.capacity().longest_name_bytes; name.size() > longest)
        refuse(ENAMETOOLONG, "{}: a name on this volume has {} bytes at most", whole_path_, longest);
      place = {directory.slot, std::string(name), files_.lookup(directory.slot, name)};
    }
    if (path.ends_with('/') && place.file) directory_at(place);
    if (last_link == LastLink::keep) return place;
    try {
      const Place target = followed(place);
      return target.file ? target : place;
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::refused) throw;
      return place;
    }
  }

 private:
  static constexpr int kMostLinks = 40;

  Place followed(Place place) {
    while (place.file && S_ISLNK(place.file->attributes.mode)) {
      if (++links_ > kMostLinks) refuse(ELOOP, "{} leads through too many symbolic links", whole_path_);
      place = resolve(place.directory, files_.read_link(place.file->slot), LastLink::keep);
    }
    return place;
  }

  posix::Stat directory_at(const Place& place) {
    const std::optional<posix::Stat> file = followed(place).file;
    if (!file) refuse(ENOENT, "it has no directory {} on the way to {}", place.name, whole_path_);
    if (!S_ISDIR(file->attributes.mode)) refuse(ENOTDIR, "{}: {} is not a directory", whole_path_, place.name);
    return *file;
  }

  posix::FileSystem& files_;
  std::string_view whole_path_;
  int links_ = 0;
};

}  // namespace

Place find_place(posix::FileSystem& files, std::string_view path, LastLink last_link) {
  if (path.empty()) refuse(EINVAL, "the path is empty; write / for the root");
  return Resolver(files, path).resolve(files.root(), path, last_link);
}

posix::Stat find_file(posix::FileSystem& files, std::string_view path, LastLink last_link) {
  const std::optional<posix::Stat> file = find_place(files, path, last_link).file;
  if (!file) refuse(ENOENT, "it has no file {}; 'hwfs ls' shows what it has", path);
  return *file;
}

std::vector<NamedFile> list_directory(posix::FileSystem& files, SlotNumber directory,
                                      const std::function<void(const Error&)>& on_damage) {
  constexpr uint64_t kFirstOffset = 2;  // After "." and "..".
  const posix::Stat status = files.stat(directory);
  const uint64_t end_bytes = std::min(status.size_bytes, status.allocated_bytes);
  std::vector<NamedFile> names;
  bool has_complained = false;
  for (uint64_t position = 0; position <= end_bytes;) {
    try {
      files.list(directory, kFirstOffset + position, [&](const posix::ListedName& listed) {
        names.push_back({std::string(listed.name), listed.slot, listed.type});
        position = listed.next_offset - kFirstOffset;
        return true;
      });
      break;
    } catch (const Error& error) {
      if (!std::exchange(has_complained, true)) on_damage(error);
      position = round_down(position, format::kSectionBytes) + format::kSectionBytes;
      if (!files.is_posix()) break;
    }
  }
  std::ranges::sort(names, {}, &NamedFile::name);
  return names;
}

void TreeWalk::enter(SlotNumber directory, size_t depth) {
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

TypeName type_name(uint32_t mode) {
  switch (mode & S_IFMT) {
    case S_IFREG: return {"file", '-'};
    case S_IFDIR: return {"directory", 'd'};
    case S_IFLNK: return {"symbolic link", 'l'};
    case S_IFCHR: return {"character device", 'c'};
    case S_IFBLK: return {"block device", 'b'};
    case S_IFIFO: return {"FIFO", 'p'};
    default: return {"socket", 's'};
  }
}

}  // namespace hwfs::tools
