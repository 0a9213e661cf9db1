#include "core/posix/acl.h"

#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>

#include "device/base/bytes.h"

namespace hwfs::posix {

constexpr uint32_t kAclVersion = POSIX_ACL_XATTR_VERSION;

Acl::Acl(std::string_view value) {
  const ConstBytes bytes = text_bytes(value);
  if (bytes.size() % sizeof(Entry) != sizeof kAclVersion || load<uint32_t>(bytes) != kAclVersion) refuse(EINVAL);
  for (size_t at = sizeof kAclVersion; at < bytes.size(); at += sizeof(Entry))
    entries_.push_back(load<Entry>(bytes, at));
  const size_t named = count(ACL_USER) + count(ACL_GROUP);
  has_mask_ = count(ACL_MASK) == 1;
  const bool valid = count(ACL_USER_OBJ) == 1 && count(ACL_GROUP_OBJ) == 1 && count(ACL_OTHER) == 1 &&
                     (has_mask_ || named == 0) && entries_.size() == 3 + named + (has_mask_ ? 1 : 0);
  if (!valid) refuse(EINVAL);
}

std::string Acl::encode() const {
  return std::string(as_text(bytes_of(kAclVersion))).append(as_text(std::as_bytes(std::span(entries_))));
}

uint32_t Acl::permissions() const {
  uint32_t mode = 0;
  for (const Entry& entry : entries_) {
    if (const int shift = mode_shift(entry); shift >= 0) mode |= (entry.permissions & 7U) << shift;
  }
  return mode;
}

void Acl::set_permissions(uint32_t mode) {
  for (Entry& entry : entries_) {
    if (const int shift = mode_shift(entry); shift >= 0) entry.permissions = mode >> shift & 7U;
  }
}

bool Acl::grants(uint32_t wanted, uint32_t uid, std::span<const uint32_t> groups, uint32_t file_gid) const {
  const auto has_wanted = [wanted](uint32_t bits) { return (bits & wanted) == wanted; };
  const uint32_t mask = permissions() >> 3;
  bool is_in_a_group = false;
  bool a_group_grants = false;
  for (const Entry& entry : entries_) {
    if (entry.tag == ACL_USER && entry.id == uid) return has_wanted(entry.permissions & mask);
    if (entry.tag != ACL_GROUP && entry.tag != ACL_GROUP_OBJ) continue;
    if (std::ranges::count(groups, entry.tag == ACL_GROUP ? entry.id : file_gid) == 0) continue;
    is_in_a_group = true;
    a_group_grants = a_group_grants || has_wanted(entry.permissions & mask);
  }
  return is_in_a_group ? a_group_grants : has_wanted(permissions());
}

std::vector<uint32_t> Acl::named_groups() const {
  std::vector<uint32_t> groups;
  for (const Entry& entry : entries_) {
    if (entry.tag == ACL_GROUP) groups.push_back(entry.id);
  }
  return groups;
}

size_t Acl::count(uint16_t tag) const { return std::ranges::count(entries_, tag, &Entry::tag); }

int Acl::mode_shift(const Entry& entry) const {
  if (entry.tag == ACL_USER_OBJ) return 6;
  if (entry.tag == (has_mask_ ? ACL_MASK : ACL_GROUP_OBJ)) return 3;
  return entry.tag == ACL_OTHER ? 0 : -1;
}

}  // namespace hwfs::posix
