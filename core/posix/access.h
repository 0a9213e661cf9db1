// Permissions as Linux decides them, for the one way to a file that the kernel cannot check: the command file.
#pragma once

#include <optional>

#include "core/posix/acl.h"

namespace hwfs::posix {

struct Credentials {
  uint32_t uid = 0;
  std::vector<uint32_t> groups;      // The primary one, and the supplementary ones.
  bool has_other_groups = false;     // The groups could not be read, so the caller may be in any.
  bool may_read_everything = false;  // As root may.
};

struct Protection {
  uint32_t mode = 0;
  uint32_t uid = 0;
  uint32_t gid = 0;
  std::optional<Acl> acl;
};

// Whether `who` may read a file, or look a name up in a directory.
bool may_look_into(const Credentials& who, const Protection& file);

}  // namespace hwfs::posix
