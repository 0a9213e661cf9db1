// Makes the kernel write a file's dirty mapped pages back to us, by invalidating them; or drop a name from its cache.
//
// Such a call sleeps, uninterruptibly, until we have answered the writes or lookups, and it keeps the connection open
// meanwhile. In a thread of the daemon it would outlive a SIGKILL, and hang the mount. So a child process makes it, and
// if the daemon dies, the child fails the kernel's requests until its call returns. The first job starts the child.
#pragma once

#include <fuse_lowlevel.h>

#include <deque>
#include <functional>

#include "device/base/descriptor.h"
#include "device/base/non_copyable.h"

namespace hwfs::fuse {

struct PageRange {
  fuse_ino_t node = 0;
  uint64_t offset_bytes = 0;
  uint64_t length_bytes = 0;  // 0 reaches to the end of the file.
};

class Writeback : NonCopyable {
 public:
  // Is given 0, or an errno value.
  using Done = std::function<void(int error)>;

  explicit Writeback(int channel) : channel_(channel) {}
  // Fails the jobs that are left.
  ~Writeback() { end_child(); }

  // Jobs end in order. `done` is called from `advance`, which the request loop calls between requests.
  void submit(const std::vector<PageRange>& ranges, Done done);
  // The directory's listing and attributes go too, and whatever is cached below the name and is not in use.
  void drop_entry(fuse_ino_t directory, const std::string& name, Done done);
  void advance();
  // Readable when `advance` has more to do.
  int descriptor() const { return is_waiting_ ? socket_.get() : -1; }

 private:
  struct Job {
    std::vector<std::string> batches;  // Those still to be sent. Each is notifications, as the kernel takes them.
    Done done;
  };

  int send_batch(std::vector<std::string>& batches);
  int start_child();
  void end_child();
  void finish_job(int error);

  int channel_;
  pid_t child_ = 0;
  Descriptor socket_;
  std::deque<Job> jobs_;
  bool is_waiting_ = false;  // For the child's answer to a batch.
};

// The child is this program again, under this name. Its standard input is the socket, and its output the channel.
constexpr std::string_view kWritebackChildName = "hwfs-writeback";
constexpr size_t kMostBatchBytes = 32 * kKiB;
[[noreturn]] void run_writeback_child();

}  // namespace hwfs::fuse
