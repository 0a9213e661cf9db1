#include "tools/files/host_attributes.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

namespace hwfs::tools {
namespace {

timespec timespec_of(const format::StoredTime& time) { return {time.get().seconds, time.get().nanoseconds}; }

bool change_owner(const HostFile& file, uid_t uid, gid_t gid) {
  return fchownat(file.descriptor, file.name.c_str(), uid, gid, AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW) == 0;
}

}  // namespace

// The order matters: a new owner clears capabilities and set-ID bits, and an ACL may take away our right to write.
void HostAttributes::apply(const HostFile& file, const std::string& path, const format::Attributes& attributes,
                           const format::ExtendedAttributes& xattrs) {
  mode_t mode = attributes.mode & ALLPERMS;
  if (attributes.uid == UINT32_MAX || attributes.gid == UINT32_MAX ||
      !change_owner(file, attributes.uid, attributes.gid)) {
    if (geteuid() == 0) warn_once("the owner", path);
    change_owner(file, -1, attributes.gid);
    mode &= ~(S_ISUID | S_ISGID);  // They would lend our rights, not the owner's.
  }
  for (const bool is_acl : {false, true}) {
    for (const auto& [name, value] : xattrs) {
      if (name.starts_with("system.") == is_acl) set_xattr(file, path, name, value);
    }
  }
  const bool is_open = file.name.empty();
  if (!S_ISLNK(attributes.mode) &&
      (is_open ? fchmod(file.descriptor, mode)
               : fchmodat(file.descriptor, file.name.c_str(), mode, AT_SYMLINK_NOFOLLOW)) != 0) {
    warn_once("the mode", path);
  }
  const std::array times = {timespec_of(attributes.accessed), timespec_of(attributes.modified)};
  if ((is_open ? futimens(file.descriptor, times.data())
               : utimensat(file.descriptor, file.name.c_str(), times.data(), AT_SYMLINK_NOFOLLOW)) != 0) {
    warn_once("the times", path);
  }
}

void HostAttributes::set_xattr(const HostFile& file, const std::string& path, const std::string& name,
                               const std::string& value) {
  const std::string by_name = fmt::format("/proc/self/fd/{}/{}", file.descriptor, file.name);
  if ((file.name.empty() ? fsetxattr(file.descriptor, name.c_str(), value.data(), value.size(), 0)
                         : lsetxattr(by_name.c_str(), name.c_str(), value.data(), value.size(), 0)) != 0) {
    warn_once("the attribute " + name, path);
  }
}

void HostAttributes::warn_once(const std::string& what, const std::string& path) {
  const std::string cause = errno_text(errno);
  if (warned_.insert(what + cause).second)
    job_.warn(fmt::format("cannot keep {} of {}, and perhaps of other files: {}", what, path, cause));
}

}  // namespace hwfs::tools
