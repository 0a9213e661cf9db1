// The open handles of the command files, and when their queries get the engine.
//
// Queries take turns, a step each, between the kernel's requests. A step that has kept a request waiting is followed by
// a rest many times as long, which ends early once requests stop. So a busy mount gives queries a small share of its
// time, and an idle one all of it.
#pragma once

#include "fuse/command_handle.h"

namespace hwfs::fuse {

class CommandFiles : NonCopyable {
 public:
  // Registers itself with the server for its lifetime.
  explicit CommandFiles(Server& server) : server_(server) { server_.command_files = this; }
  ~CommandFiles() { server_.command_files = nullptr; }

  uint64_t open(posix::FileId directory, posix::Credentials opener);
  void close(uint64_t number) { handles_.erase(number); }
  // For a request, which may give the handle work.
  CommandHandle& use(uint64_t number);

  // Call it after each poll of the FUSE channel. Returns true if it took a step, and so may have more to do at once.
  bool work(SteadyClock::time_point now, bool had_request) { return !turns_.empty() && take_turn(now, had_request); }

  // The loop may sleep until this moment, or until the preparer's descriptor is readable.
  SteadyClock::time_point next_turn() const { return turns_.empty() ? SteadyClock::time_point::max() : next_turn_; }
  Preparer& preparer() { return preparer_; }

 private:
  bool take_turn(SteadyClock::time_point now, bool had_request);
  CommandHandle* next_to_step();

  Server& server_;
  Preparer preparer_;
  std::map<uint64_t, CommandHandle> handles_;
  uint64_t handles_opened_ = 0;
  std::deque<uint64_t> turns_;  // Every handle that is busy, and some that no longer are.

  bool has_just_stepped_ = false;
  SteadyClock::duration last_step_{};
  SteadyClock::time_point rest_end_;
  SteadyClock::time_point quiet_end_;
  SteadyClock::time_point next_turn_;
};

}  // namespace hwfs::fuse
