// Discards a volume's free blocks, a request at a time. The volume may change between the steps.
#pragma once

#include "core/posix/stack.h"

namespace hwfs::posix {

class Trimmer {
 public:
  // It commits first, so that no commit refers to a block that is free.
  Trimmer(Stack& stack, const Stack::TrimScope& scope);

  // Waits for the last discard or is deferred, throws if that failed, and starts the next. Returns a test of whether
  // that has ended.
  volume::Condition step();
  bool is_done() const { return extents_.empty() && !discard_; }

  uint64_t done_blocks() const { return done_blocks_; }
  uint64_t total_blocks() const { return total_blocks_; }

 private:
  volume::Volume& volume_;
  std::deque<Extent> extents_;
  std::shared_ptr<const volume::ExtentSet> allocated_since_;
  volume::Disk::Ticket discard_;
  uint64_t done_blocks_ = 0;
  uint64_t total_blocks_ = 0;
};

}  // namespace hwfs::posix
