// The process that invalidates pages and names for the daemon: see writeback.h.
#include <linux/fuse.h>
#include <poll.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <thread>

#include "fuse/writeback.h"

namespace hwfs::fuse {
namespace {

constexpr int kDaemonSocket = STDIN_FILENO;
constexpr int kChannelClone = STDOUT_FILENO;

// ENOENT: the kernel has forgotten the file or the name, and so has nothing to drop.
int notify(ConstBytes notification) {
  return write(kChannelClone, notification.data(), notification.size()) >= 0 || errno == ENOENT ? 0 : errno;
}

void fail_requests_once_orphaned() {
  // The kernel insists on room for its longest request.
  constexpr size_t kMostRequestPages = 257;
  ByteVector request(kMostRequestPages * getpagesize());
  pollfd daemon{kDaemonSocket, POLLRDHUP};
  while (poll(&daemon, 1, -1) < 0) {
  }
  for (pollfd channel{kChannelClone, POLLIN}; (channel.revents & POLLERR) == 0; poll(&channel, 1, -1)) {
    if (read(kChannelClone, request.data(), request.size()) < 0) continue;
    const fuse_out_header reply{sizeof reply, -ENOTCONN, load<fuse_in_header>(request).unique};
    [[maybe_unused]] const ssize_t sent = write(kChannelClone, &reply, sizeof reply);
  }
}

}  // namespace

void run_writeback_child() {
  prctl(PR_SET_NAME, std::string(kWritebackChildName).c_str());
  std::thread(fail_requests_once_orphaned).detach();
  ByteVector batch(kMostBatchBytes);
  while (true) {
    const ssize_t size = read(kDaemonSocket, batch.data(), batch.size());
    if (size <= 0) _exit(0);
    int error = 0;
    for (ConstBytes rest = ConstBytes(batch).first(size); !rest.empty();) {
      const size_t length = load<fuse_out_header>(rest).len;
      error = std::max(error, notify(rest.first(length)));
      rest = rest.subspan(length);
    }
    if (write(kDaemonSocket, &error, sizeof error) < 0) _exit(0);
  }
}

}  // namespace hwfs::fuse
