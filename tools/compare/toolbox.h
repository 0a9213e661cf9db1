#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tools/compare/process.h"

namespace hwfs::compare {

// Finds programs, and gives them their environment.
class Toolbox {
 public:
  // Searches `hwfs_directory`, then $PATH, then the sbin directories that an ordinary user's $PATH lacks.
  explicit Toolbox(const std::string& hwfs_directory);

  std::optional<std::string> find(const std::string& program) const;

  // A workload's program. It sees none of the user's settings for tar, git or sqlite3, which could change its work
  // or turn it upon the user's files.
  Invocation isolated(std::vector<std::string> arguments, const std::string& directory) const;

  // A contender's command, in the user's directory and environment, with $IMAGE, $DIR and $HWFS_BIN.
  Invocation shell(const std::string& command, const std::string& image, const std::string& mount_point) const;

 private:
  std::string hwfs_directory_;
  std::string search_path_;
};

}  // namespace hwfs::compare
