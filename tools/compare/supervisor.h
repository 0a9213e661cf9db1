// Runs programs, and keeps Ctrl-C from ending us before we have cleaned up.
//
// While a Supervisor lives, the signals that ask us to stop are held back, and surface as an Error with the code
// EINTR, so that destructors run. Its own destructor then lets the signal through. Daemons that lose their parent
// become our children, so that we can count their CPU time and wait for them. For one thread only.
#pragma once

#include <csignal>
#include <functional>
#include <vector>

#include "device/base/non_copyable.h"
#include "tools/compare/cost.h"
#include "tools/compare/process.h"

namespace hwfs::compare {

class Supervisor : NonCopyable {
 public:
  Supervisor();
  ~Supervisor();

  struct Finished {
    Cost cost;
    std::string output;
  };
  // Throws, with `what` as the subject of the message, unless the program succeeds.
  Finished run(const Invocation& invocation, std::string_view what);

  // Calls `done` whenever a child ends, and often in between. False on a time-out. Signals do not interrupt it.
  bool wait_until(const std::function<bool()>& done, double patience_seconds);

  // Ends and reaps every child that is not in `spared`.
  void kill_children_except(const std::vector<pid_t>& spared);

  bool stop_requested();
  void throw_if_stopped();

 private:
  void take_signal(long patience_ns);

  std::vector<pid_t> older_children_ = child_ids();  // A shell can leave us some that are none of our business.
  sigset_t held_{};
  sigset_t held_before_{};
  int stop_signal_ = 0;
};

}  // namespace hwfs::compare
