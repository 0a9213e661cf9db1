#pragma once

#include <set>

#include "core/posix/file_system.h"
#include "tools/files/job.h"

namespace hwfs::tools {

// A file of the host that we have just made: open, or else a link or special file, by its name in an open directory.
struct HostFile {
  int descriptor = -1;
  std::string name;
};

// Gives copies their owners, modes, times and extended attributes, as far as the user and the host allow.
class HostAttributes {
 public:
  explicit HostAttributes(Job& job) : job_(job) {}

  void apply(const HostFile& file, const std::string& path, const format::Attributes& attributes,
             const format::ExtendedAttributes& xattrs);

 private:
  void set_xattr(const HostFile& file, const std::string& path, const std::string& name, const std::string& value);
  void warn_once(const std::string& what, const std::string& path);

  Job& job_;
  std::set<std::string> warned_;
};

}  // namespace hwfs::tools
