// The operations that make, move and remove names. Each checks all that it can refuse before it changes anything.
#include <sys/stat.h>

#include <climits>

#include "core/posix/acl.h"
#include "core/posix/file_system.h"

namespace hwfs::posix {
namespace {

int directory_links(uint32_t type) { return type == S_IFDIR ? 1 : 0; }

void check_new_file(const NewFile& wanted, const format::Shape& shape) {
  if (!format::is_file_type(wanted.mode & S_IFMT)) refuse(EINVAL);
  if (!shape.has_attributes && !S_ISREG(wanted.mode)) refuse(EPERM);
  if (S_ISLNK(wanted.mode) == wanted.link_target.empty()) refuse(S_ISLNK(wanted.mode) ? ENOENT : EINVAL);
  if (wanted.link_target.find('\0') != std::string_view::npos) refuse(EINVAL);
  if (wanted.link_target.size() >= PATH_MAX) refuse(ENAMETOOLONG);
}

Attributes new_attributes(const File& directory, const NewFile& wanted, Time now) {
  Attributes attributes{.parent = directory.number,
                        .mode = wanted.mode,
                        .link_count = S_ISDIR(wanted.mode) ? 2U : 1U,
                        .uid = wanted.uid,
                        .gid = wanted.gid};
  attributes.accessed = attributes.modified = attributes.changed = attributes.born = now;
  if (S_ISCHR(wanted.mode) || S_ISBLK(wanted.mode)) {
    attributes.device_major = wanted.device_major;
    attributes.device_minor = wanted.device_minor;
  }
  if (S_ISREG(wanted.mode) || S_ISDIR(wanted.mode))
    attributes.flags = directory.slot.attributes.flags & (format::kNoDump | format::kNoAccessTime);
  if ((directory.slot.attributes.mode & S_ISGID) != 0) {
    attributes.gid = directory.slot.attributes.gid;
    if (S_ISDIR(wanted.mode)) attributes.mode |= S_ISGID;
  }
  return attributes;
}

// Narrows `mode` by the directory's default ACL, or else by the umask, and returns the ACLs that the new file gets.
format::ExtendedAttributes inherit(const format::ExtendedAttributes& of_directory, uint32_t& mode, uint32_t umask) {
  format::ExtendedAttributes inherited;
  if (S_ISLNK(mode)) return inherited;
  const auto defaults = of_directory.find(kDefaultAclName);
  if (defaults == of_directory.end()) {
    mode &= ~(umask & ACCESSPERMS);
    return inherited;
  }
  Acl access(defaults->second);
  mode &= ~ACCESSPERMS | access.permissions();
  access.set_permissions(mode);
  if (access.is_extended()) inherited.emplace(kAccessAclName, access.encode());
  if (S_ISDIR(mode)) inherited.insert(*defaults);
  return inherited;
}

}  // namespace

struct FileSystem::Name {
  File directory;
  std::optional<Entry> entry;
  // An existing file of a reserved name stays accessible, but no other file can take it.
  std::string_view reserved_name;

  void refuse_if_virtual() const {
    if (reserved_name.empty() || entry) return;
    refuse(EPERM, "the name {} is kept for the {}; use another", reserved_name,
           reserved_name == kCommandFileName ? "command file" : "snapshots");
  }
};

FileSystem::Name FileSystem::resolve(SlotNumber directory, std::string_view name) {
  const File file = load(directory);
  if (!S_ISDIR(file.slot.attributes.mode)) refuse(ENOTDIR);
  if (name == kCommandFileName || is_kept_for_snapshots(directory, name))
    return {file, shape().has_tree ? directories_->find(directory, name) : std::nullopt, name};
  if (name.size() > directories_->longest_name_bytes()) refuse(ENAMETOOLONG);
  if (!format::is_valid_name(name)) refuse(EINVAL);
  return {file, directories_->find(directory, name)};
}

void FileSystem::require_free(const Name& name) const {
  if (name.entry) refuse(EEXIST);
  name.refuse_if_virtual();
  if (name.directory.slot.attributes.link_count == 0) refuse(ENOENT);
  require_mutable(name.directory.slot.attributes);
}

File FileSystem::load_named(const Entry& entry) {
  File file = load(entry.slot);
  const Attributes& attributes = file.slot.attributes;
  if ((attributes.mode & S_IFMT) != entry.type || attributes.link_count == 0 || entry.slot == root()) {
    fail_damaged("slot {} is not what its directory says it is", entry.slot);
  }
  return file;
}

std::optional<Stat> FileSystem::lookup(SlotNumber directory, std::string_view name) {
  const std::optional<Entry> entry = resolve(directory, name).entry;
  return entry ? std::optional(stat_of(load_named(*entry))) : std::nullopt;
}

void FileSystem::list(SlotNumber directory, uint64_t offset, const std::function<bool(const ListedName&)>& visit) {
  const Attributes attributes = load(directory).slot.attributes;
  if (!S_ISDIR(attributes.mode)) refuse(ENOTDIR);
  if (offset == 0 && !visit({".", directory, S_IFDIR, 1})) return;
  if (offset <= 1 && !visit({"..", attributes.parent, S_IFDIR, kFirstNameOffset})) return;
  directories_->list(directory, std::max(offset, kFirstNameOffset) - kFirstNameOffset,
                     [&](const format::DirectoryRecord& record) {
                       return visit({record.name, record.slot, record.type, kFirstNameOffset + record.position + 1});
                     });
}

Stat FileSystem::create(SlotNumber directory, std::string_view name, const NewFile& wanted) {
  const Name place = resolve(directory, name);
  require_free(place);
  return make_file(place.directory, name, wanted);
}

Stat FileSystem::create_unnamed(SlotNumber directory, const NewFile& wanted) {
  if (S_ISDIR(wanted.mode)) refuse(EISDIR);
  const File parent = load(directory);
  require_mutable(parent.slot.attributes);
  const Stat file = make_file(parent, std::nullopt, wanted);
  reference(file.slot);
  unlinked_.insert(file.slot);
  return file;
}

Stat FileSystem::make_file(const File& directory, std::optional<std::string_view> name, const NewFile& wanted) {
  check_new_file(wanted, shape());
  const uint32_t type = wanted.mode & S_IFMT;
  const Time now = now_();
  Attributes attributes = new_attributes(directory, wanted, now);
  const ByteVector xattrs = format::encode_extended_attributes(
      inherit(storage_.read_extended_attributes(directory), attributes.mode, wanted.umask));
  if (xattrs.size() > format::kLargestAttributeFileBytes) refuse(ENOSPC);
  std::string_view contents = wanted.link_target;
  if (contents.size() <= attributes.short_target.size()) {
    attributes.short_target = text_field<sizeof attributes.short_target>(std::exchange(contents, {}));
  }

  Reservation reservation = name ? directories_->prepare_to_insert(directory.number, *name) : Reservation{};
  reservation.added_blocks += storage_.blocks_for(contents.size()) + storage_.blocks_for(xattrs.size());
  reservation.added_slots = xattrs.empty() ? 1 : 2;
  SlotNumber slot = SlotNumber::none;
  storage_.transact(reservation, [&] {
    slot = allocate_file(attributes);
    if (!contents.empty()) storage_.write_exactly(slot, 0, text_bytes(contents));
    if (name) {
      directories_->insert(directory.number, *name, slot, type);
      touch_directory(directory.number, directory_links(type), now);
    } else {
      drop_link(slot, now);
    }
    if (!xattrs.empty()) storage_.replace_extended_attributes(slot, xattrs);
  });
  return stat(slot);
}

SlotNumber FileSystem::allocate_file(const Attributes& attributes) {
  const auto kind = S_ISREG(attributes.mode) ? format::SlotKind::data : format::SlotKind::metadata;
  return storage_.run({.operation = Operation::create, .attributes = &attributes, .kind = kind}).file.number;
}

Stat FileSystem::link(SlotNumber slot, SlotNumber directory, std::string_view name) {
  require_free(resolve(directory, name));
  const Attributes attributes = load(slot).slot.attributes;
  if (!shape().has_tree || S_ISDIR(attributes.mode)) refuse(EPERM);
  if (attributes.link_count == 0) refuse(ENOENT);
  link_over(slot, directory, name);
  return stat(slot);
}

void FileSystem::link_over(SlotNumber slot, SlotNumber directory, std::string_view name) {
  const Name place = resolve(directory, name);
  const std::optional<Entry>& old = place.entry;
  if (old && old->slot == slot) return;
  old ? check_removable(place, false) : require_free(place);
  Attributes attributes = load(slot).slot.attributes;
  require_unprotected(attributes);
  const uint32_t type = attributes.mode & S_IFMT;
  if (type == S_IFDIR || (!shape().has_tree && attributes.link_count > 0)) refuse(EPERM);
  if (attributes.link_count == UINT32_MAX) refuse(EMLINK);
  const Time now = now_();
  ++attributes.link_count;
  attributes.changed = now;
  attributes.parent = directory;
  bool was_last_name = false;
  storage_.transact(old ? Reservation{.unlinked_file = old->slot} : directories_->prepare_to_insert(directory, name),
                    [&] {
                      storage_.run({.operation = Operation::rename, .slot = slot, .attributes = &attributes});
                      if (old) {
                        was_last_name = drop_link(old->slot, now);
                        directories_->retarget(directory, name, *old, slot, type);
                      } else {
                        directories_->insert(directory, name, slot, type);
                      }
                      touch_directory(directory, 0, now);
                    });
  unlinked_.erase(slot);
  if (was_last_name) remove_unless_referenced(old->slot);
}

void FileSystem::remove_name(SlotNumber directory, std::string_view name, bool is_directory,
                             const std::function<void()>& on_accepted) {
  const Name place = resolve(directory, name);
  place.refuse_if_virtual();
  const std::optional<Entry>& entry = place.entry;
  if (!entry) refuse(ENOENT);
  check_removable(place, is_directory);
  const Time now = now_();
  bool was_last_name = false;
  const auto remove = [&] {
    directories_->erase(directory, name, *entry);
    touch_directory(directory, -directory_links(entry->type), now);
    was_last_name = drop_link(entry->slot, now);
  };
  storage_.transact({.unlinked_file = entry->slot}, remove, on_accepted);
  if (was_last_name) remove_unless_referenced(entry->slot);
  directories_->shrink_if_empty(directory);
}

void FileSystem::rename(SlotNumber from_directory, std::string_view from_name, SlotNumber to_directory,
                        std::string_view to_name, RenameMode mode, const std::optional<NewFile>& whiteout) {
  if (whiteout && (!shape().has_attributes || mode == RenameMode::exchange)) refuse(EINVAL);
  const Name origin = resolve(from_directory, from_name);
  const Name destination = resolve(to_directory, to_name);
  origin.refuse_if_virtual();
  destination.refuse_if_virtual();
  const std::optional<Entry>& source = origin.entry;
  const std::optional<Entry>& target = destination.entry;
  const bool exchange = mode == RenameMode::exchange;
  if (!source || (exchange && !target)) refuse(ENOENT);
  if (!target || mode == RenameMode::no_replace) require_free(destination);
  if (target && target->slot == source->slot) return;
  check_movable(origin, to_directory);
  if (exchange) check_movable(destination, from_directory);
  if (target && !exchange) check_removable(destination, source->type == S_IFDIR);

  const Time now = now_();
  const int source_links = directory_links(source->type);
  const int target_links = target ? directory_links(target->type) : 0;
  bool was_last_name = false;
  Reservation reservation = target ? Reservation{} : directories_->prepare_to_insert(to_directory, to_name);
  reservation.added_slots = whiteout ? 1 : 0;
  if (target && !exchange) reservation.unlinked_file = target->slot;
  storage_.transact(reservation, [&] {
    if (exchange) {
      directories_->retarget(from_directory, from_name, *source, target->slot, target->type);
      note_moved(target->slot, from_directory, now);
    } else if (whiteout) {
      const SlotNumber slot = allocate_file(new_attributes(origin.directory, *whiteout, now));
      directories_->retarget(from_directory, from_name, *source, slot, whiteout->mode & S_IFMT);
    } else {
      directories_->erase(from_directory, from_name, *source);
    }
    was_last_name = target && !exchange && drop_link(target->slot, now);
    if (target) {
      directories_->retarget(to_directory, to_name, *target, source->slot, source->type);
    } else {
      directories_->insert(to_directory, to_name, source->slot, source->type);
    }
    note_moved(source->slot, to_directory, now);
    touch_directory(to_directory, source_links - target_links, now);
    touch_directory(from_directory, (exchange ? target_links : 0) - source_links, now);
  });
  if (was_last_name) remove_unless_referenced(target->slot);
  directories_->shrink_if_empty(from_directory);
}

std::string FileSystem::read_link(SlotNumber slot) {
  const File file = load(slot);
  if (!S_ISLNK(file.slot.attributes.mode)) refuse(EINVAL);
  if (file.slot.length_bytes == 0) return std::string(field_text(file.slot.attributes.short_target));
  return std::string(as_text(storage_.read_whole(file, PATH_MAX - 1)));
}

void FileSystem::check_detachable(const Name& name) {
  require_unprotected(name.directory.slot.attributes);
  require_unprotected(load_named(*name.entry).slot.attributes);
}

void FileSystem::check_removable(const Name& name, bool is_directory) {
  check_detachable(name);
  const Entry& entry = *name.entry;
  if (is_directory != (entry.type == S_IFDIR)) refuse(is_directory ? ENOTDIR : EISDIR);
  if (is_directory && !directories_->is_empty(entry.slot)) refuse(ENOTEMPTY);
}

// A directory cannot move into itself.
void FileSystem::check_movable(const Name& moved, SlotNumber directory) {
  check_detachable(moved);
  if (moved.entry->type != S_IFDIR) return;
  for (uint64_t depth = 0; directory != root(); ++depth) {
    if (directory == moved.entry->slot) refuse(EINVAL);
    if (depth > storage_.usage().file_count) fail_damaged("directory {} is inside itself", directory);
    directory = load(directory).slot.attributes.parent;
  }
}

// Returns true if that was the file's last name.
bool FileSystem::drop_link(SlotNumber slot, Time now) {
  Attributes attributes = load(slot).slot.attributes;
  attributes.link_count = S_ISDIR(attributes.mode) ? 0 : attributes.link_count - 1;
  attributes.changed = now;
  const bool is_last = attributes.link_count == 0;
  storage_.run(
      {.operation = is_last ? Operation::unlink : Operation::set_attributes, .slot = slot, .attributes = &attributes});
  return is_last;
}

void FileSystem::note_moved(SlotNumber slot, SlotNumber directory, Time now) {
  Attributes attributes = load(slot).slot.attributes;
  attributes.parent = directory;
  attributes.changed = now;
  storage_.set_attributes(slot, attributes);
}

void FileSystem::touch_directory(SlotNumber directory, int added_links, Time now) {
  if (!shape().has_tree) return;
  Attributes attributes = load(directory).slot.attributes;
  attributes.link_count += added_links;
  attributes.modified = attributes.changed = now;
  storage_.set_attributes(directory, attributes);
}

}  // namespace hwfs::posix
