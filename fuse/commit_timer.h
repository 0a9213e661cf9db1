// Starts the commits that nobody has asked for: once the oldest uncommitted change is as old as the interval, once the
// transaction is large, or once changes have paused. sync(2) never reaches a FUSE daemon, so the pause stands in for
// it.
#pragma once

#include "fuse/server.h"

namespace hwfs::fuse {

class CommitTimer {
 public:
  explicit CommitTimer(Server& server) : server_(server) {}

  // Returns true if it has started one.
  bool tick(SteadyClock::time_point now) {
    volume::Volume& volume = server_.volume();
    if (!volume.is_writable() || volume.is_settled()) {
      interval_end_ = pause_end_ = kNever;
      return false;
    }
    if (!volume.has_changes()) {
      interval_end_ = kNever;
    } else if (interval_end_ == kNever) {
      interval_end_ = now + server_.options.commit_interval;
    }
    const uint64_t edits = server_.stack->engine.edit_count();
    if (std::exchange(edits_seen_, edits) != edits || pause_end_ == kNever) pause_end_ = now + kPause;
    if (volume.is_committing() || (now < due() && !volume.is_half_full())) return false;
    interval_end_ = pause_end_ = kNever;
    const device::PacedWork work(server_.pacer());
    try {
      volume.overlaps() ? volume.start_commit() : server_.files().sync();
    } catch (const Error& error) {
      server_.report(error, FUSE_ROOT_ID);
    }
    return true;
  }

  SteadyClock::time_point due() const {
    return server_.volume().is_committing() ? kNever : std::min(interval_end_, pause_end_);
  }

 private:
  static constexpr SteadyClock::time_point kNever = SteadyClock::time_point::max();
  static constexpr std::chrono::milliseconds kPause{250};

  Server& server_;
  uint64_t edits_seen_ = 0;
  SteadyClock::time_point interval_end_ = kNever;
  SteadyClock::time_point pause_end_ = kNever;
};

}  // namespace hwfs::fuse
