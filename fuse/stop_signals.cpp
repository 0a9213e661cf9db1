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

StopSignals::StopSignals() : wake_event_(eventfd(0, EFD_CLOEXEC)) {
  const sigset_t set = stop_signal_set();
  signals_ = Descriptor(signalfd(-1, &set, SFD_CLOEXEC));
  if (!signals_ || !wake_event_) refuse(errno, "cannot wait for signals: {}", errno_text(errno));
  thread_ = std::thread([this] { watch(); });
}

StopSignals::~StopSignals() {
  eventfd_write(wake_event_.get(), 1);
  thread_.join();
}

void StopSignals::watch() {
  std::array<pollfd, 2> waits = {{{signals_.get(), POLLIN}, {wake_event_.get(), POLLIN}}};
  while (poll(waits.data(), waits.size(), -1) < 0 && errno == EINTR) {
  }
  has_signal_ = true;
  eventfd_write(wake_event_.get(), 1);
}

void StopSignals::wind_down(Server& server) {
  if (!has_signal_ || std::exchange(is_winding_down_, true)) return;
  server.writeback->submit(server.open_files.mappable_pages(), [this, &server](int error) {
    if (error != 0) server.log.write(fmt::format("cannot write back mapped pages: {}", errno_text(error)));
    should_stop_ = true;
  });
}

}  // namespace hwfs::fuse
