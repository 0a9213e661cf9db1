#include "device/base/open_file.h"

#include <sys/stat.h>

namespace hwfs {

Descriptor open_file(const std::string& path, int flags) {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0) return {};
  // O_NONBLOCK is for special files alone: with it, opening a leased file fails with EWOULDBLOCK.
  const bool is_storage = S_ISREG(status.st_mode) || S_ISBLK(status.st_mode);
  return Descriptor(open(path.c_str(), flags | O_CLOEXEC | (is_storage ? 0 : O_NONBLOCK)));
}

}  // namespace hwfs
