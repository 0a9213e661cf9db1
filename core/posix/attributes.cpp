// Changing a file's mode, owner, size, times and extended attributes.
#include <sys/stat.h>

#include "core/posix/acl.h"
#include "core/posix/file_system.h"

namespace hwfs::posix {
namespace {

constexpr int64_t kDaySeconds = int64_t{24} * 60 * 60;

bool is_acl_name(std::string_view name) { return name == kAccessAclName || name == kDefaultAclName; }

// A classic volume stores no attributes, so it accepts only changes that change nothing. It also accepts the time
// "now", or no file could be touched or truncated.
bool fits_fixed_attributes(const Changes& changes, const Attributes& fixed) {
  const auto is_kept = [](const std::optional<NewTime>& time, const format::StoredTime& stored) {
    return !time || !time->given || *time->given == stored.get();
  };
  return (changes.mode.value_or(fixed.mode) & ALLPERMS) == (fixed.mode & ALLPERMS) &&
         changes.uid.value_or(fixed.uid) == fixed.uid && changes.gid.value_or(fixed.gid) == fixed.gid &&
         is_kept(changes.accessed, fixed.accessed) && is_kept(changes.modified, fixed.modified);
}

// As in Linux, an append-only file may be touched.
bool suits_append_only(const Changes& changes) {
  const auto is_given = [](const std::optional<NewTime>& time) { return time && time->given; };
  return (!changes.mode || changes.only_clears_set_id) && !changes.uid && !changes.gid && !changes.size_bytes &&
         !is_given(changes.accessed) && !is_given(changes.modified) &&
         changes.accessed.has_value() == changes.modified.has_value();
}

Attributes changed_attributes(Attributes attributes, const Changes& changes, Time now) {
  if (changes.mode) attributes.mode = (attributes.mode & S_IFMT) | (*changes.mode & ALLPERMS);
  attributes.uid = changes.uid.value_or(attributes.uid);
  attributes.gid = changes.gid.value_or(attributes.gid);
  if (changes.size_bytes) attributes.modified = now;
  for (auto [wanted, stored] :
       {std::pair(changes.accessed, &attributes.accessed), std::pair(changes.modified, &attributes.modified)}) {
    if (wanted) *stored = wanted->given.value_or(now);
    if (stored->get().nanoseconds >= 1'000'000'000) refuse(EINVAL);
  }
  attributes.changed = now;
  return attributes;
}

}  // namespace

void require_mutable(const Attributes& attributes) {
  if (attributes.is_immutable())
    refuse(EPERM, "it, or its directory, is immutable; clear that with 'chattr -i' on a mount");
}

void require_unprotected(const Attributes& attributes) {
  require_mutable(attributes);
  if (attributes.is_protected())
    refuse(EPERM, "it, or its directory, is append-only; clear that with 'chattr -a' on a mount");
}

void check_xattr_name(std::string_view name) {
  if (name.empty() || name.size() > format::kLongestAttributeNameBytes) refuse(ERANGE);
  if (name.ends_with('.') && name.find('.') == name.size() - 1) refuse(EINVAL);
  if (name.find('\0') != std::string_view::npos) refuse(EINVAL);
  if (!name.starts_with("user.") && !name.starts_with("trusted.") && !name.starts_with("security.") &&
      !is_acl_name(name)) {
    refuse(EOPNOTSUPP);
  }
}

Stat FileSystem::change(SlotNumber slot, const Changes& changes) {
  const File file = changes.size_bytes ? load_regular(slot) : load(slot);
  if (!shape().has_attributes && !fits_fixed_attributes(changes, file.slot.attributes)) refuse(EPERM);
  if (!shape().has_tree && slot == root()) return stat_of(file);
  suits_append_only(changes) ? require_mutable(file.slot.attributes) : require_unprotected(file.slot.attributes);
  if (changes.size_bytes > file.slot.length_bytes) finish_truncate(file);
  const Attributes attributes = changed_attributes(file.slot.attributes, changes, now_());

  if (((attributes.mode ^ file.slot.attributes.mode) & ACCESSPERMS) != 0) {
    format::ExtendedAttributes all = storage_.read_extended_attributes(file);
    if (const auto access = all.find(kAccessAclName); access != all.end()) {
      Acl acl(access->second);
      acl.set_permissions(attributes.mode);
      access->second = acl.encode();
      store_attributes(file, attributes, all);
      if (!changes.size_bytes) return stat(slot);
    }
  }
  return stat_of(storage_
                     .run({.operation = changes.size_bytes ? Operation::truncate : Operation::set_attributes,
                           .slot = slot,
                           .length_bytes = changes.size_bytes.value_or(0),
                           .attributes = &attributes,
                           .keep_blocks = changes.keeps_blocks})
                     .file);
}

void FileSystem::set_flags(SlotNumber slot, uint32_t flags) {
  if (!shape().has_attributes || (flags & ~format::kKnownFileFlags) != 0) refuse(EOPNOTSUPP);
  Attributes attributes = load(slot).slot.attributes;
  if ((flags & format::kImmutable) != 0 && flags != (attributes.flags & format::kKnownFileFlags))
    require_mutable(attributes);
  attributes.flags = (attributes.flags & ~format::kKnownFileFlags) | flags;
  attributes.changed = now_();
  storage_.set_attributes(slot, attributes);
}

bool FileSystem::note_access(SlotNumber slot, bool always) {
  if (!shape().has_attributes) return false;
  Attributes attributes = load(slot).slot.attributes;
  const Time now = now_();
  const Time accessed = attributes.accessed.get();
  const bool is_stale = accessed <= std::max(attributes.modified.get(), attributes.changed.get()) ||
                        accessed.seconds <= now.seconds - kDaySeconds;
  if ((!always && !is_stale) || (attributes.flags & format::kNoAccessTime) != 0) return false;
  attributes.accessed = now;
  storage_.set_attributes(slot, attributes);
  return true;
}

void FileSystem::set_xattr(SlotNumber slot, std::string_view name, std::string_view value, XattrMode mode,
                           bool keep_setgid) {
  check_xattr_name(name);
  if (!shape().has_attributes) refuse(EPERM);
  if (value.size() > format::kLongestAttributeValueBytes) refuse(E2BIG);
  const File file = load(slot);
  require_unprotected(file.slot.attributes);
  format::ExtendedAttributes all = storage_.read_extended_attributes(file);
  if (mode == XattrMode::create && all.contains(name)) refuse(EEXIST);
  if (mode == XattrMode::replace && !all.contains(name)) refuse(ENODATA);
  all[std::string(name)] = value;

  Attributes attributes = file.slot.attributes;
  attributes.changed = now_();
  if (is_acl_name(name)) {
    const Acl acl(value);
    if (S_ISLNK(attributes.mode)) refuse(EOPNOTSUPP);
    if (name == kDefaultAclName && !S_ISDIR(attributes.mode)) refuse(EACCES);
    if (name == kAccessAclName) {
      attributes.mode = (attributes.mode & ~(ACCESSPERMS | (keep_setgid ? 0 : S_ISGID))) | acl.permissions();
      if (!acl.is_extended()) all.erase(std::string(name));
    }
  }
  store_attributes(file, attributes, all);
}

void FileSystem::remove_xattr(SlotNumber slot, std::string_view name) {
  check_xattr_name(name);
  const File file = load(slot);
  require_unprotected(file.slot.attributes);
  format::ExtendedAttributes all = storage_.read_extended_attributes(file);
  if (all.erase(std::string(name)) == 0) {
    if (is_acl_name(name)) return;  // Linux lets an ACL that is not there be removed.
    refuse(ENODATA);
  }
  Attributes attributes = file.slot.attributes;
  attributes.changed = now_();
  store_attributes(file, attributes, all);
}

void FileSystem::store_attributes(const File& file, const Attributes& attributes,
                                  const format::ExtendedAttributes& xattrs) {
  const ByteVector encoded = format::encode_extended_attributes(xattrs);
  if (encoded.size() > format::kLargestAttributeFileBytes) refuse(ENOSPC);
  const bool had_any = file.slot.attribute_file != SlotNumber::none;
  const uint64_t old_blocks =
      had_any ? storage_.blocks_for(storage_.inspect(file.slot.attribute_file).slot.length_bytes) : 0;
  const uint64_t new_blocks = storage_.blocks_for(encoded.size());
  const uint64_t moved_blocks = std::min(old_blocks, new_blocks);
  const Reservation reservation{.added_blocks = new_blocks - moved_blocks,
                                .moved_blocks = moved_blocks,
                                .added_slots = !had_any && !encoded.empty() ? 1U : 0U};
  storage_.transact(reservation, [&] {
    storage_.set_attributes(file.number, attributes);
    storage_.replace_extended_attributes(file.number, encoded);
  });
}

}  // namespace hwfs::posix
