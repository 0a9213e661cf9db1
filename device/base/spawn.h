#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

namespace hwfs {

struct SpawnOptions {
  // The descriptors to give the child as its standard streams. With -1, it inherits ours.
  int input = -1;
  int output = -1;
  int error = -1;
  std::string directory;                                // Empty means ours.
  std::optional<std::vector<std::string>> environment;  // None means ours.
  // Out of the terminal's reach: it leads a process group, reads /dev/null, and starts with no signal blocked.
  bool is_detached = false;
};

// Starts a program, searching the PATH for it, with no other descriptor of ours. The caller must wait for it.
pid_t spawn(const std::string& program, const std::vector<std::string>& arguments, const SpawnOptions& options = {});

}  // namespace hwfs
