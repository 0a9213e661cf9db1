#include "core/posix/paths.h"

#include <sys/stat.h>

#include "device/base/text.h"

namespace hwfs::posix {
namespace {

class Resolver {
 public:
  Resolver(FileSystem& live, Trees* trees, std::string_view whole_path)
      : live_(live), trees_(trees), whole_path_(whole_path) {}

  Place resolve(LastLink last_link) {
    if (whole_path_.empty()) refuse(EINVAL, "the path is empty; write / for the root");
    Place place = walk({live_.root()}, whole_path_, false);
    if (last_link == LastLink::keep) return place;
    try {
      const Place target = followed(place);
      return target.file ? target : place;
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::refused || error.code() == EROFS) throw;
      return place;
    }
  }

  Stat find(LastLink last_link) {
    const std::optional<Stat> file = resolve(last_link).file;
    if (!file) refuse(ENOENT, "it has no file {}; 'hwfs ls' shows what it has", whole_path_);
    return *file;
  }

 private:
  static constexpr int kMostLinks = 40;

  Place walk(FileId start, std::string_view path, bool is_link_target) {
    Place place{.file = stat(path.starts_with('/') ? FileId{live_.root(), start.snapshot} : start)};
    for (const std::string_view name : split(path, '/')) {
      if (name.empty()) continue;
      const Stat directory = directory_at(place);
      if (name == "." || (name == ".." && is_link_target && directory.slot == live_.root())) {
        place = {.file = directory};
      } else if (name == "..") {
        place = {.file = stat(trees_ != nullptr ? trees_->parent_of(directory) : FileId{directory.attributes.parent})};
      } else {
        place = {directory.slot, std::string(name), lookup(directory.id(), name)};
      }
    }
    if (path.ends_with('/') && place.file) directory_at(place);
    return place;
  }

  Stat stat(FileId file) { return trees_ != nullptr ? trees_->stat(file) : live_.stat(file.slot); }

  std::optional<Stat> lookup(FileId directory, std::string_view name) {
    if (const size_t longest = live_.capacity().longest_name_bytes; name.size() > longest)
      refuse(ENAMETOOLONG, "{}: a name on this volume has {} bytes at most", whole_path_, longest);
    if (trees_ != nullptr) return trees_->lookup(directory, name);
    std::optional<Stat> file = live_.lookup(directory.slot, name);
    if (!file && live_.is_kept_for_snapshots(directory.slot, name)) {
      refuse(EROFS,
             "{} leads to the snapshots, which can only be read, as a mount's files or by 'hwfs ls', 'cat' and 'get'",
             whole_path_);
    }
    return file;
  }

  Place followed(Place place) {
    while (place.file && S_ISLNK(place.file->attributes.mode)) {
      if (++links_ > kMostLinks) refuse(ELOOP, "{} leads through too many symbolic links", whole_path_);
      const FileId link = place.file->id();
      const std::string target = (trees_ != nullptr ? trees_->open(link.snapshot).files : live_).read_link(link.slot);
      place = walk({place.directory, link.snapshot}, target, true);
    }
    return place;
  }

  Stat directory_at(const Place& place) {
    const std::optional<Stat> file = followed(place).file;
    if (!file) refuse(ENOENT, "it has no directory {} on the way to {}", place.name, whole_path_);
    if (!S_ISDIR(file->attributes.mode)) refuse(ENOTDIR, "{}: {} is not a directory", whole_path_, place.name);
    return *file;
  }

  FileSystem& live_;
  Trees* trees_;  // Null keeps the path to the live tree.
  std::string_view whole_path_;
  int links_ = 0;
};

}  // namespace

Place find_place(FileSystem& files, std::string_view path, LastLink last_link) {
  return Resolver(files, nullptr, path).resolve(last_link);
}

Stat find_file(FileSystem& files, std::string_view path, LastLink last_link) {
  return Resolver(files, nullptr, path).find(last_link);
}

Stat find_file(Trees& trees, std::string_view path, LastLink last_link) {
  return Resolver(trees.open(SnapshotId::none).files, &trees, path).find(last_link);
}

std::optional<std::string> path_of(FileSystem& files, SlotNumber slot) {
  std::string path;
  try {
    for (std::set<SlotNumber> passed; slot != files.root();) {
      const SlotNumber directory = files.stat(slot).attributes.parent;
      std::string name;
      files.list(directory, kFirstNameOffset, [&](const ListedName& listed) {
        if (listed.slot == slot) name = listed.name;
        return name.empty();
      });
      if (name.empty() || !passed.insert(slot).second) return std::nullopt;
      path.insert(0, "/" + name);
      slot = directory;
    }
  } catch (const Error&) {
    return std::nullopt;
  }
  return path.empty() ? "/" : path;
}

std::optional<std::string> path_of(Trees& trees, FileId file) {
  if (file.snapshot == SnapshotId::none) return path_of(trees.open(file.snapshot).files, file.slot);
  std::string top = fmt::format("/{}", format::kSnapshotDirectoryName);
  if (file == kSnapshotDirectory) return top;
  std::optional<std::string> path;
  code_of([&] {
    trees.list(kSnapshotDirectory, kFirstNameOffset, [&](const ListedName& listed) {
      if (listed.snapshot == file.snapshot) top += fmt::format("/{}", listed.name);
      return listed.snapshot < file.snapshot;
    });
    path = path_of(trees.open(file.snapshot).files, file.slot);
  });
  return path ? std::optional(*path == "/" ? top : top + *path) : std::nullopt;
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

}  // namespace hwfs::posix
