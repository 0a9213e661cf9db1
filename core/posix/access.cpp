#include "core/posix/access.h"

#include <sys/stat.h>

#include <algorithm>

namespace hwfs::posix {
namespace {

bool is_granted(uint32_t uid, const std::vector<uint32_t>& groups, const Protection& file) {
  const uint32_t wanted = S_ISDIR(file.mode) ? S_IXOTH : S_IROTH;
  if (uid == file.uid) return (file.mode >> 6 & wanted) != 0;
  // Linux ignores an ACL whose mask is empty.
  if (file.acl && (file.mode & S_IRWXG) != 0) return file.acl->grants(wanted, uid, groups, file.gid);
  const bool is_member = std::ranges::count(groups, file.gid) > 0;
  return ((is_member ? file.mode >> 3 : file.mode) & wanted) != 0;
}

}  // namespace

bool may_look_into(const Credentials& who, const Protection& file) {
  if (who.may_read_everything) return true;
  if (!is_granted(who.uid, who.groups, file)) return false;
  if (!who.has_other_groups) return true;

  // A group can have fewer rights than others do, so access must hold whichever unknown group the caller is also in.
  std::vector<uint32_t> possible = file.acl ? file.acl->named_groups() : std::vector<uint32_t>{};
  possible.push_back(file.gid);
  return std::ranges::all_of(possible, [&](uint32_t group) {
    std::vector<uint32_t> groups = who.groups;
    groups.push_back(group);
    return is_granted(who.uid, groups, file);
  });
}

}  // namespace hwfs::posix
