#include "tools/files/tar_entry.h"

#include <archive_entry.h>
#include <grp.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <pwd.h>
#include <sys/stat.h>

#include "core/posix/acl.h"

namespace hwfs::tools {
namespace {

constexpr uint32_t kNoId = UINT32_MAX;

uint32_t id_of(int64_t number) {
  if (number < 0 || number >= kNoId) refuse(EINVAL, "its owner or group, {}, is out of range", number);
  return number;
}

format::Time time_of(int64_t seconds, int64_t nanoseconds) {
  return {seconds, static_cast<uint32_t>(std::clamp<int64_t>(nanoseconds, 0, 999'999'999))};
}

uint16_t linux_tag(int tag) {
  switch (tag) {
    case ARCHIVE_ENTRY_ACL_USER_OBJ: return ACL_USER_OBJ;
    case ARCHIVE_ENTRY_ACL_USER: return ACL_USER;
    case ARCHIVE_ENTRY_ACL_GROUP_OBJ: return ACL_GROUP_OBJ;
    case ARCHIVE_ENTRY_ACL_GROUP: return ACL_GROUP;
    case ARCHIVE_ENTRY_ACL_MASK: return ACL_MASK;
    default: return ACL_OTHER;
  }
}

// GNU tar writes the names in an ACL without their numbers.
uint32_t look_up(const std::string& name, bool is_user) {
  if (const passwd* user = is_user ? getpwnam(name.c_str()) : nullptr) return user->pw_uid;
  if (const group* found = is_user ? nullptr : getgrnam(name.c_str())) return found->gr_gid;
  refuse(EINVAL, "its ACL names '{}', who is not known here; make the archive with --xattrs, which keeps numbers",
         name);
}

void read_acl(archive_entry* entry, int type, std::string_view xattr_name, Node& node) {
  if (node.xattrs.contains(xattr_name) || archive_entry_acl_reset(entry, type) == 0) return;
  std::map<std::pair<uint16_t, uint32_t>, uint16_t> entries;  // In the order that Linux wants.
  int found_type = 0, permissions = 0, tag = 0, id = 0;
  for (const char* name = nullptr;
       archive_entry_acl_next(entry, type, &found_type, &permissions, &tag, &id, &name) == 0;) {
    const bool is_named = tag == ARCHIVE_ENTRY_ACL_USER || tag == ARCHIVE_ENTRY_ACL_GROUP;
    uint32_t number = is_named ? id : kNoId;
    if (is_named && number == kNoId) number = look_up(name != nullptr ? name : "", tag == ARCHIVE_ENTRY_ACL_USER);
    entries[{linux_tag(tag), number}] = permissions & 7;
  }
  std::string value(as_text(bytes_of(posix_acl_xattr_header{POSIX_ACL_XATTR_VERSION})));
  for (const auto& [key, allowed] : entries)
    value += as_text(bytes_of(posix_acl_xattr_entry{key.first, allowed, key.second}));
  node.xattrs.emplace(xattr_name, value);
}

}  // namespace

Node node_of_entry(archive_entry* entry, const std::string& path, Job& job) {
  Node node{archive_entry_mode(entry), id_of(archive_entry_uid(entry)), id_of(archive_entry_gid(entry)),
            static_cast<uint32_t>(archive_entry_rdevmajor(entry)),
            static_cast<uint32_t>(archive_entry_rdevminor(entry))};
  if (!format::is_file_type(node.mode & S_IFMT)) refuse(EINVAL, "it is of no type that a file can have");
  if (S_ISLNK(node.mode)) node.mode = S_IFLNK | ACCESSPERMS;  // As every link is on Linux.
  node.accessed = node.modified = time_of(archive_entry_mtime(entry), archive_entry_mtime_nsec(entry));
  if (archive_entry_atime_is_set(entry) != 0)
    node.accessed = time_of(archive_entry_atime(entry), archive_entry_atime_nsec(entry));
  if (S_ISREG(node.mode)) node.size_bytes = std::max<int64_t>(archive_entry_size(entry), 0);
  if (const char* target = archive_entry_symlink(entry); S_ISLNK(node.mode) && target != nullptr)
    node.link_target = target;

  archive_entry_xattr_reset(entry);
  const void* value = nullptr;
  size_t size = 0;
  for (const char* name = nullptr; archive_entry_xattr_next(entry, &name, &value, &size) == 0;)
    add_xattr(node, path, name, {static_cast<const char*>(value), size}, job);
  if (!S_ISLNK(node.mode)) read_acl(entry, ARCHIVE_ENTRY_ACL_TYPE_ACCESS, posix::kAccessAclName, node);
  if (S_ISDIR(node.mode)) read_acl(entry, ARCHIVE_ENTRY_ACL_TYPE_DEFAULT, posix::kDefaultAclName, node);
  return node;
}

}  // namespace hwfs::tools
