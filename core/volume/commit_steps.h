// The steps of the commit that is under way. Each runs once the writes and the flush before it have ended, so the
// engine is free meanwhile.
#pragma once

#include "core/volume/disk.h"

namespace hwfs::volume {

class CommitSteps {
 public:
  explicit CommitSteps(Disk& disk) : disk_(disk) {}

  void add(std::function<void()> step) {
    if (steps_.empty()) awaited_writes_ = disk_.writes_made();
    steps_.push_back(std::move(step));
  }
  void add_flush() {
    add([this] { flush_ = disk_.enqueue(Request::flush()); });
  }

  // Runs the steps whose turn has come. Throws if the flush has failed, or any write at all.
  void advance() {
    if (disk_.first_failed_write()) disk_.finish(disk_.first_failed_write());
    while (!steps_.empty() && disk_.writes_ended() >= awaited_writes_ && (!flush_ || flush_->has_ended())) {
      if (flush_) disk_.finish(std::exchange(flush_, nullptr));
      const std::function<void()> step = std::move(steps_.front());
      steps_.pop_front();
      step();
      awaited_writes_ = disk_.writes_made();
    }
  }

  bool is_done() const { return steps_.empty(); }
  void abandon() { steps_.clear(); }

 private:
  Disk& disk_;
  std::deque<std::function<void()>> steps_;
  uint64_t awaited_writes_ = 0;
  Disk::Ticket flush_;
};

}  // namespace hwfs::volume
