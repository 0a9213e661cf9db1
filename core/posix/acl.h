// POSIX access control lists, in the form that Linux gives them as extended attributes. The kernel enforces them;
// the file system keeps them in step with the mode, and passes them on to new files.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace hwfs::posix {

constexpr std::string_view kAccessAclName = "system.posix_acl_access";
constexpr std::string_view kDefaultAclName = "system.posix_acl_default";

class Acl {
 public:
  // Throws EINVAL unless `value` is a list with its entries for owner, group and others.
  explicit Acl(std::string_view value);

  std::string encode() const;

  // False if the mode alone says as much.
  bool is_extended() const { return entries_.size() > 3; }

  // The nine permission bits of a mode: the owner's entry, the mask or else the group's, and the others'.
  uint32_t permissions() const;
  void set_permissions(uint32_t mode);

  // Whether the list gives all of the `wanted` bits to someone who does not own the file.
  bool grants(uint32_t wanted, uint32_t uid, std::span<const uint32_t> groups, uint32_t file_gid) const;
  std::vector<uint32_t> named_groups() const;

 private:
  struct Entry {
    uint16_t tag;
    uint16_t permissions;
    uint32_t id;
  };

  size_t count(uint16_t tag) const;
  // Where the entry's permissions stand in a mode; negative if they do not.
  int mode_shift(const Entry& entry) const;

  std::vector<Entry> entries_;
  bool has_mask_ = false;
};

}  // namespace hwfs::posix
