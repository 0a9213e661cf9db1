#include "fuse/stop_signals.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>

#include <csignal>

namespace hwfs::fuse {
namespace {

sigset_t stop_signal_set() {
  sigset_t set;
  sigemptyset(&set);
  for (const int signal : {SIGTERM, SIGINT, SIGHUP}) sigaddset(&set, signal);
  return set;
}

}  // namespace

void hold_stop_signals() {
  const sigset_t set = stop_signal_set();
  pthread_sigmask(SIG_BLOCK, &set, nullptr);
  std::signal(SIGPIPE, SIG_IGN);  // A log that nobody reads any more must not end the mount.
}

StopSignals::StopSignals(fuse_session* session, const Writers& writers) : stop_event_(eventfd(0, EFD_CLOEXEC)) {
  const sigset_t set = stop_signal_set();
  signals_ = Descriptor(signalfd(-1, &set, SFD_CLOEXEC));
  if (!signals_ || !stop_event_) refuse(errno, "cannot wait for signals: {}", errno_text(errno));
  thread_ = std::thread([this, session, &writers] { watch(session, writers); });
}

StopSignals::~StopSignals() {
  stop();
  thread_.join();
}

void StopSignals::watch(fuse_session* session, const Writers& writers) {
  std::array<pollfd, 2> waits = {{{signals_.get(), POLLIN}, {stop_event_.get(), POLLIN}}};
  while (poll(waits.data(), waits.size(), -1) < 0 && errno == EINTR) {
  }
  // A mapping keeps its file open. To invalidate a dirty page, the kernel writes it, and waits for our answer.
  for (const fuse_ino_t node : writers.nodes()) {
    if (!should_stop_) fuse_lowlevel_notify_inval_inode(session, node, 0, 0);
  }
  stop();
}

void StopSignals::stop() {
  should_stop_ = true;
  eventfd_write(stop_event_.get(), 1);
}

}  // namespace hwfs::fuse
