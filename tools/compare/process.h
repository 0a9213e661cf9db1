#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "device/base/descriptor.h"

namespace hwfs::compare {

struct Invocation {
  std::vector<std::string> arguments;  // The first is the program's path.
  std::vector<std::string> environment;
  std::string directory;  // Empty means ours.
};

// A child process. The caller must see that it has ended before this object is destroyed.
class Process {
 public:
  // Starts it in a process group of its own, out of the terminal's reach, and keeps what it prints.
  explicit Process(const Invocation& invocation);
  // Takes charge of a child that we inherited.
  explicit Process(pid_t id) : id_(id) {}

  pid_t id() const { return id_; }
  bool has_ended();
  bool succeeded() const { return status_ == 0; }
  bool was_killed() const;
  // Ends it, and the group that it leads, without waiting.
  void kill();

  // So far, or in all once it has ended.
  double cpu_seconds() const;
  std::string output() const;
  // Why it did not succeed, in its own words if it left any.
  std::string complaint() const;

 private:
  pid_t id_ = 0;
  Descriptor output_;
  Descriptor errors_;
  std::optional<int> status_;
  double final_cpu_seconds_ = 0;
};

// Includes zombies.
std::vector<pid_t> child_ids();

}  // namespace hwfs::compare
