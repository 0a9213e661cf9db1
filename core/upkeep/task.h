// Work on a whole volume, done in steps. A mount takes the steps between other requests, and a tool that has opened the
// device takes them one after another, so one implementation serves both.
#pragma once

#include "core/posix/stack.h"

namespace hwfs::upkeep {

using Arguments = std::vector<std::string>;

struct Progress {
  std::string stage;
  uint64_t done = 0;
  uint64_t total = 0;
};

// Destroying a task cancels it, so the requests that it has made must own their memory.
class Task : NonCopyable {
 public:
  virtual ~Task() = default;

  // About a millisecond of work. Returns what the next step waits for, if anything. It may be deferred, and is then
  // taken again. Unless it `is_alone`, others are using the volume, and it leaves at most one request outstanding.
  virtual volume::Condition step(bool is_alone) = 0;
  virtual bool is_done() const = 0;
  virtual Progress progress() const { return {}; }
  // One line of JSON: see result.h.
  virtual std::string result() const = 0;
};

// A task of one step, which waits for the device. `work` returns the result.
std::unique_ptr<Task> in_one_step(posix::Stack& stack, std::function<std::string()> work);

void run_to_end(posix::Stack& stack, Task& task, const std::function<void()>& between_steps = {});

enum class Needs { reading, writing, writing_if_possible };

struct TaskKind {
  std::string_view name;
  Needs needs;
  std::unique_ptr<Task> (*start)(posix::Stack&, const Arguments&);
  size_t fewest_arguments = 0;
  size_t most_arguments = 0;
  bool rebuilds = false;  // It brings a mirror's members up to date, so a mount need not meanwhile.
};

// Throws unless there is such a kind, and it takes these arguments.
const TaskKind& find_task_kind(std::string_view name, const Arguments& arguments);

}  // namespace hwfs::upkeep
