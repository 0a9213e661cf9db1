#pragma once

#include <filesystem>
#include <string>

#include "device/base/non_copyable.h"

namespace hwfs::compare {

// A new directory in the scratch directory, for all that a comparison makes. It goes when this object does.
class Workspace : NonCopyable {
 public:
  // Throws, and leaves nothing, unless `scratch` has `needed_bytes` free.
  Workspace(const std::string& scratch, uint64_t needed_bytes);
  ~Workspace();

  const std::filesystem::path& directory() const { return directory_; }
  std::string mount_point() const { return directory_ / "mount"; }

 private:
  std::filesystem::path directory_;
};

}  // namespace hwfs::compare
