#include "core/posix/paths.h"

#include <sys/stat.h>

#include "core/base/text.h"

namespace hwfs::posix {
namespace {

class Resolver {
 public:
  Resolver(FileSystem& files, std::string_view whole_path) : files_(files), whole_path_(whole_path) {}

  Place resolve(SlotNumber start, std::string_view path, LastLink last_link) {
    Place place{.file = files_.stat(path.starts_with('/') ? files_.root() : start)};
    for (const std::string_view name : split(path, '/')) {
      if (name.empty()) continue;
      const Stat directory = directory_at(place);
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

  Stat directory_at(const Place& place) {
    const std::optional<Stat> file = followed(place).file;
    if (!file) refuse(ENOENT, "it has no directory {} on the way to {}", place.name, whole_path_);
    if (!S_ISDIR(file->attributes.mode)) refuse(ENOTDIR, "{}: {} is not a directory", whole_path_, place.name);
    return *file;
  }

  FileSystem& files_;
  std::string_view whole_path_;
  int links_ = 0;
};

}  // namespace

Place find_place(FileSystem& files, std::string_view path, LastLink last_link) {
  if (path.empty()) refuse(EINVAL, "the path is empty; write / for the root");
  return Resolver(files, path).resolve(files.root(), path, last_link);
}

Stat find_file(FileSystem& files, std::string_view path, LastLink last_link) {
  const std::optional<Stat> file = find_place(files, path, last_link).file;
  if (!file) refuse(ENOENT, "it has no file {}; 'hwfs ls' shows what it has", path);
  return *file;
}

}  // namespace hwfs::posix
