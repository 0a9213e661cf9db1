// A mount reports its status, as JSON, in an extended attribute of its root that listxattr does not show.
#pragma once

#include <sys/xattr.h>

#include <optional>
#include <string>

namespace hwfs {

constexpr const char* kStatusAttribute = "system.hwfs.status";
constexpr size_t kMostStatusBytes = 65536;

// Nothing, with errno set, if the directory gives none.
inline std::optional<std::string> read_mount_status(const std::string& directory) {
  std::string text(kMostStatusBytes, '\0');
  const ssize_t length = getxattr(directory.c_str(), kStatusAttribute, text.data(), text.size());
  if (length < 0) return std::nullopt;
  return text.substr(0, length);
}

}  // namespace hwfs
