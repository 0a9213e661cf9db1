#include <fcntl.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "tools/files/copy_out.h"

namespace hwfs::tools {
namespace {

timespec timespec_of(const format::StoredTime& time) { return {time.get().seconds, time.get().nanoseconds}; }

bool change_owner(const HostFile& file, uid_t uid, gid_t gid) {
  return fchownat(file.descriptor, file.name.c_str(), uid, gid, AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW) == 0;
}

bool set_xattr(const HostFile& file, const std::string& name, const std::string& value) {
  const std::string by_name = fmt::format("/proc/self/fd/{}/{}", file.descriptor, file.name);
  return (file.name.empty() ? fsetxattr(file.descriptor, name.c_str(), value.data(), value.size(), 0)
                            : lsetxattr(by_name.c_str(), name.c_str(), value.data(), value.size(), 0)) == 0;
}

}  // namespace

// The order matters: a new owner clears capabilities and set-ID bits, and an ACL may take away our right to write.
void set_host_attributes(const HostFile& file, const format::Attributes& attributes,
                         const format::ExtendedAttributes& xattrs,
                         const std::function<void(const std::string&)>& on_failure) {
  mode_t mode = attributes.mode & ALLPERMS;
  if (attributes.uid == UINT32_MAX || attributes.gid == UINT32_MAX ||
      !change_owner(file, attributes.uid, attributes.gid)) {
    if (geteuid() == 0) on_failure("the owner");
    change_owner(file, -1, attributes.gid);
    mode &= ~(S_ISUID | S_ISGID);  // The copy would run with our rights, not the original owner's.
  }
  for (const bool is_acl : {false, true}) {
    for (const auto& [name, value] : xattrs) {
      if (name.starts_with("system.") == is_acl && !set_xattr(file, name, value)) on_failure("the attribute " + name);
    }
  }
  const bool is_open = file.name.empty();
  if (!S_ISLNK(attributes.mode) &&
      (is_open ? fchmod(file.descriptor, mode)
               : fchmodat(file.descriptor, file.name.c_str(), mode, AT_SYMLINK_NOFOLLOW)) != 0) {
    on_failure("the mode");
  }
  const std::array times = {timespec_of(attributes.accessed), timespec_of(attributes.modified)};
  if ((is_open ? futimens(file.descriptor, times.data())
               : utimensat(file.descriptor, file.name.c_str(), times.data(), AT_SYMLINK_NOFOLLOW)) != 0) {
    on_failure("the times");
  }
}

}  // namespace hwfs::tools
