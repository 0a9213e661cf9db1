#include "core/posix/trees.h"

#include <sys/stat.h>

namespace hwfs::posix {
namespace {

// Each has buffers and directory indexes of its own.
constexpr size_t kMostOpenSnapshots = 8;

Stat in_snapshot(SnapshotId id, Stat file) {
  file.snapshot = id;
  return file;
}

}  // namespace

Tree Trees::open_snapshot(SnapshotId id) {
  if (!snapshots_.catalog().has(id)) refuse(ESTALE, "the snapshot has been deleted");
  const auto found = std::ranges::find(recent_, id, &decltype(recent_)::value_type::first);
  if (found != recent_.end()) {
    std::rotate(found, found + 1, recent_.end());
  } else {
    recent_.emplace_back(id, snapshots_.open(id));
    if (recent_.size() > kMostOpenSnapshots) recent_.erase(recent_.begin());
  }
  const std::shared_ptr<SnapshotTree>& tree = recent_.back().second;
  return {tree->engine, tree->files, tree};
}

Stat Trees::stat_snapshot_directory() {
  const Attributes root = files_.stat(files_.root()).attributes;
  const std::vector<snapshot::Info> all = snapshots_.catalog().list();
  Attributes attributes{.parent = files_.root(),
                        .mode = S_IFDIR | 0755,
                        .link_count = static_cast<uint32_t>(2 + all.size()),
                        .uid = root.uid,
                        .gid = root.gid,
                        .born = root.born};
  attributes.accessed = attributes.modified = attributes.changed = all.empty() ? root.born.get() : all.back().created;
  return {.slot = kSnapshotDirectory.slot, .attributes = attributes, .snapshot = kSnapshotDirectory.snapshot};
}

Stat Trees::stat(FileId file) {
  if (file == kSnapshotDirectory) return stat_snapshot_directory();
  return in_snapshot(file.snapshot, open(file.snapshot).files.stat(file.slot));
}

std::optional<Stat> Trees::stat_if_named(FileId file) {
  if (file == kSnapshotDirectory) return lookup({files_.root()}, format::kSnapshotDirectoryName);
  const std::optional<Stat> found = open(file.snapshot).files.stat_if_named(file.slot);
  return found ? std::optional(in_snapshot(file.snapshot, *found)) : std::nullopt;
}

std::optional<Stat> Trees::lookup(FileId directory, std::string_view name) {
  if (directory == kSnapshotDirectory) {
    if (name.size() > format::kLongestNameBytes) refuse(ENAMETOOLONG);
    const std::optional<snapshot::Info> found = snapshots_.catalog().find(name);
    return found ? std::optional(stat({files_.root(), found->id})) : std::nullopt;
  }
  if (const std::optional<Stat> found = open(directory.snapshot).files.lookup(directory.slot, name))
    return in_snapshot(directory.snapshot, *found);
  if (directory.snapshot == SnapshotId::none && files_.is_kept_for_snapshots(directory.slot, name))
    return stat_snapshot_directory();
  return std::nullopt;
}

void Trees::list(FileId directory, uint64_t offset, const std::function<bool(const ListedName&)>& visit) {
  const SlotNumber root = files_.root();
  if (directory.snapshot == SnapshotId::none) return files_.list(directory.slot, offset, visit);
  if (directory != kSnapshotDirectory) {
    return open(directory.snapshot).files.list(directory.slot, offset, [&](ListedName listed) {
      const bool leads_out = directory.slot == root && listed.name == "..";
      const FileId file = leads_out ? kSnapshotDirectory : FileId{listed.slot, directory.snapshot};
      return visit({listed.name, file.slot, listed.type, listed.next_offset, file.snapshot});
    });
  }
  if (offset == 0 && !visit({".", directory.slot, S_IFDIR, 1, directory.snapshot})) return;
  if (offset <= 1 && !visit({"..", root, S_IFDIR, kFirstNameOffset})) return;
  for (const snapshot::Info& info : snapshots_.catalog().list()) {
    const uint64_t next_offset = kFirstNameOffset + raw(info.id);
    if (next_offset > offset && !visit({info.name, root, S_IFDIR, next_offset, info.id})) return;
  }
}

Stat Trees::stat_listed(const ListedName& listed) {
  return in_snapshot(listed.snapshot, open(listed.snapshot).files.stat_listed(listed));
}

format::ExtendedAttributes Trees::xattrs(FileId file) {
  return file == kSnapshotDirectory ? format::ExtendedAttributes{} : open(file.snapshot).files.xattrs(file.slot);
}

FileId Trees::parent_of(const Stat& directory) const {
  if (directory.id() == kSnapshotDirectory) return {files_.root()};
  if (directory.snapshot != SnapshotId::none && directory.slot == files_.root()) return kSnapshotDirectory;
  return {directory.attributes.parent, directory.snapshot};
}

}  // namespace hwfs::posix
