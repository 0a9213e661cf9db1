// The upkeep that is under way on the mount, such as a scrub, and when it gets the engine and the device.
//
// While nobody else has used the mount for a moment, a task takes its steps as fast as it can. Otherwise each step,
// with its wait for the device, is followed by a rest many times as long.
#pragma once

#include "core/upkeep/task.h"

namespace hwfs::fuse {

struct Server;

class Tasks {
 public:
  struct Running {
    std::string name;
    std::unique_ptr<upkeep::Task> task;  // Until it has ended.
    std::string outcome;                 // From then on, as the command file gives it.
    bool is_attended = true;
    bool rebuilds = false;

    volume::Condition until;
    uint32_t deferrals = 0;
    SteadyClock::time_point stepped_at;
    std::optional<SteadyClock::time_point> rest_end;  // Once its wait is over.

    // Its progress, or its outcome.
    std::string report() const;
  };

  explicit Tasks(Server& server) : server_(server) {}

  // The task is cancelled when the caller drops the pointer.
  std::shared_ptr<const Running> start(const std::string& name, const upkeep::Arguments& arguments);
  // For work that nobody waits for. A failure is logged.
  void start_unattended(std::string name, std::unique_ptr<upkeep::Task> task);
  void cancel_all();

  // A request that only asks how a task stands is no reason to yield.
  void note_inquiry() { ++inquiries_; }

  // Returns true if it took a step.
  bool work(SteadyClock::time_point now) {
    mind_mirrors();
    mind_deletions();
    return !running_.empty() && take_turns(now);
  }
  // The loop may sleep until this moment, or until the device has ended a request.
  SteadyClock::time_point next_turn() const;

 private:
  void mind_mirrors();
  void mind_deletions();
  bool take_turns(SteadyClock::time_point now);
  void step(Running& running, bool is_alone);
  void fail(Running& running, const std::exception& failure);

  Server& server_;
  std::vector<std::shared_ptr<Running>> running_;
  uint64_t inquiries_ = 0;
  uint64_t others_requests_ = 0;
  SteadyClock::time_point alone_from_;
  bool may_rebuild_ = false;
  bool may_finish_deletions_ = true;  // Opening the volume has finished those that it had.
};

}  // namespace hwfs::fuse
