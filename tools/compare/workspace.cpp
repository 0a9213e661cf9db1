#include "tools/compare/workspace.h"

#include <sys/statvfs.h>

#include "device/base/error.h"
#include "device/base/size.h"
#include "tools/compare/mount.h"

namespace hwfs::compare {
namespace {

[[noreturn]] void refuse_scratch(const std::string& scratch, int code) {
  refuse(code, "cannot work in '{}': {}; choose another directory with --scratch", scratch, errno_text(code));
}

}  // namespace

Workspace::Workspace(const std::string& scratch, uint64_t needed_bytes) {
  struct statvfs space{};
  if (statvfs(scratch.c_str(), &space) != 0) refuse_scratch(scratch, errno);
  if (const uint64_t free_bytes = space.f_bavail * space.f_frsize; free_bytes < needed_bytes) {
    refuse(ENOSPC, "{} has {} free, and the comparison needs {}; choose another --scratch or a smaller --size", scratch,
           format_size(free_bytes), format_size(needed_bytes));
  }
  // Canonical, because that is how the mount table spells it.
  std::string pattern = std::filesystem::canonical(scratch) / "hwfs-compare-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) refuse_scratch(scratch, errno);
  directory_ = pattern;
}

Workspace::~Workspace() {
  // A mount that could not be unmounted may show files that are not ours.
  if (find_mount(mount_point())) return;
  std::error_code ignored;
  std::filesystem::remove_all(directory_, ignored);
}

}  // namespace hwfs::compare
