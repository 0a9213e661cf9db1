#include "tools/files/tar/acl_text.h"

#include <grp.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <pwd.h>
#include <sys/stat.h>

#include "core/posix/acl.h"
#include "device/base/parse.h"
#include "device/base/text.h"

namespace hwfs::tools::tar {
namespace {

constexpr uint32_t kNoId = UINT32_MAX;

// libacl writes a space or a separator in a name as a backslash and three octal digits.
std::string unescape(std::string name) {
  for (size_t at = name.find('\\'); at < name.size() && name.size() - at >= 4; at = name.find('\\', at + 1)) {
    uint8_t byte = '\\';
    const char* end = std::from_chars(&name[at + 1], &name[at + 4], byte, 8).ptr;
    name.replace(at, name[at + 1] == '\\' ? 2 : end - &name[at], 1, static_cast<char>(byte));
  }
  return name;
}

uint32_t parse_id(std::string_view text, bool is_user) {
  if (const uint32_t id = to_number<uint32_t>(text).value_or(kNoId); id != kNoId) return id;
  const std::string name = unescape(std::string(text));
  if (const passwd* user = is_user ? getpwnam(name.c_str()) : nullptr) return user->pw_uid;
  if (const group* found = is_user ? nullptr : getgrnam(name.c_str())) return found->gr_gid;
  refuse(EINVAL, "its ACL names '{}', who is not known here; make the archive with --xattrs, which keeps numbers",
         name);
}

// "TAG:NAME:PERMISSIONS". star and libarchive add ":ID", and Solaris gives the mask and the others no NAME field.
posix_acl_xattr_entry parse_entry(std::string_view text) {
  std::vector<std::string_view> fields = split(text, ':');
  if (fields.size() == 2) fields.insert(fields.begin() + 1, "");
  if (fields.size() < 3 || fields[2].find_first_not_of("rwx-") != std::string_view::npos)
    refuse(EINVAL, "its ACL has the entry '{:.40}', which is not valid; make the archive again", text);
  const auto allows = [&](char letter, int bit) { return fields[2].find(letter) != std::string_view::npos ? bit : 0; };
  const auto permissions =
      static_cast<uint16_t>(allows('r', ACL_READ) | allows('w', ACL_WRITE) | allows('x', ACL_EXECUTE));
  const bool is_user = text.starts_with('u');
  if (!is_user && !text.starts_with('g'))
    return {static_cast<uint16_t>(text.starts_with('m') ? ACL_MASK : ACL_OTHER), permissions, kNoId};
  if (fields[1].empty()) return {static_cast<uint16_t>(is_user ? ACL_USER_OBJ : ACL_GROUP_OBJ), permissions, kNoId};
  const bool has_id = fields.size() > 3 && !fields[3].empty();
  return {static_cast<uint16_t>(is_user ? ACL_USER : ACL_GROUP), permissions,
          parse_id(fields[has_id ? 3 : 1], is_user)};
}

// Without comments and blanks.
std::vector<std::string> entries_in(std::string_view text) {
  std::vector<std::string> entries;
  for (const std::string_view line : split(text, '\n')) {
    for (const std::string_view part : split(line.substr(0, line.find('#')), ',')) {
      std::string entry(part);
      std::erase_if(entry, [](char letter) { return letter == ' ' || letter == '\t'; });
      if (!entry.empty()) entries.push_back(entry);
    }
  }
  return entries;
}

}  // namespace

void add_acl_text(Node& node, std::string_view text, bool is_default) {
  if (S_ISLNK(node.mode)) return;
  using Entries = std::map<std::pair<uint16_t, uint32_t>, posix_acl_xattr_entry>;  // In the order that Linux wants.
  std::map<std::string_view, Entries> acls;
  for (const std::string& entry : entries_in(text)) {
    constexpr std::string_view kDefault = "default";
    const size_t tag = entry.starts_with(kDefault) ? entry.find_first_not_of(':', kDefault.size()) : 0;
    const std::string_view name = is_default || tag > 0 ? posix::kDefaultAclName : posix::kAccessAclName;
    if (node.xattrs.contains(name) || (name == posix::kDefaultAclName && !S_ISDIR(node.mode))) continue;
    const posix_acl_xattr_entry parsed = parse_entry(std::string_view(entry).substr(std::min(tag, entry.size())));
    acls[name][{parsed.e_tag, parsed.e_id}] = parsed;
  }
  for (auto& [name, entries] : acls) {
    // An access ACL may omit the entries that the mode already gives.
    for (const auto& [tag, shift] : {std::pair<uint16_t, int>{ACL_USER_OBJ, 6}, {ACL_GROUP_OBJ, 3}, {ACL_OTHER, 0}}) {
      if (name == posix::kAccessAclName)
        entries.insert({{tag, kNoId}, {tag, static_cast<uint16_t>(node.mode >> shift & 7), kNoId}});
    }
    std::string value(as_text(bytes_of(posix_acl_xattr_header{POSIX_ACL_XATTR_VERSION})));
    for (const auto& [key, entry] : entries) value += as_text(bytes_of(entry));
    node.xattrs.emplace(name, value);
  }
}

}  // namespace hwfs::tools::tar
