#include "fuse/request_loop.h"

#include <fcntl.h>
#include <poll.h>
#include <sched.h>

#include "fuse/command_files.h"
#include "fuse/stop_signals.h"

namespace hwfs::fuse {
namespace {

using Clock = std::chrono::steady_clock;
constexpr Clock::time_point kNever = Clock::time_point::max();

// Most of a round trip is waking this thread, so it stays awake for a moment after each request. That is wasted on a
// slow caller, and it delays one that is waiting for our processor, so polls that keep finding nothing become rare.
class Polling {
 public:
  explicit Polling(const MountOptions& options)
      : patience_(has_one_processor() ? Clock::duration{} : options.poll_time) {}

  void note_request(Clock::time_point now) {
    if (std::exchange(polling_, false)) misses_ = 0;
    if (waits_to_skip_ > 0) --waits_to_skip_;
    awake_until_ = waits_to_skip_ > 0 ? now : now + patience_;
  }

  // There is no request yet. Returns true to look again, and false to sleep.
  bool should_stay_awake(Clock::time_point now) {
    if (now < awake_until_) return polling_ = true;
    if (std::exchange(polling_, false)) {
      misses_ = std::min(misses_ + 1, kMostMisses);
      waits_to_skip_ = (1U << misses_) / 4;
    }
    return false;
  }

 private:
  static constexpr uint32_t kMostMisses = 7;

  static bool has_one_processor() {
    cpu_set_t processors;
    return sched_getaffinity(0, sizeof processors, &processors) == 0 && CPU_COUNT(&processors) == 1;
  }

  Clock::duration patience_;
  Clock::time_point awake_until_;
  bool polling_ = false;
  uint32_t misses_ = 0;
  uint32_t waits_to_skip_ = 0;
};

// Commits once the oldest uncommitted change is as old as the interval.
class CommitTimer {
 public:
  explicit CommitTimer(Server& server) : server_(server) {}

  void tick(Clock::time_point now) {
    const volume::Volume& volume = *server_.stack->volume;
    if (!volume.is_writable() || !volume.has_changes()) {
      due_ = kNever;
    } else if (due_ == kNever) {
      due_ = now + server_.options.commit_interval;
    } else if (now >= due_) {
      due_ = kNever;
      const device::PacedWork work(server_.pacer());
      try {
        server_.files().sync();
      } catch (const Error& error) {
        server_.report(error, FUSE_ROOT_ID);
      }
    }
  }

  Clock::time_point due() const { return due_; }

 private:
  Server& server_;
  Clock::time_point due_ = kNever;
};

// Passes requests to their handlers, and keeps those that are put off until the kernel has no others.
class Dispatcher {
 public:
  explicit Dispatcher(Server& server) : server_(server) {}

  void take(const fuse_buf& request) {
    const size_t forgotten_before = server_.forgotten.size();
    if (process(request, Server::Attempt::first) == Server::Attempt::put_off) {
      put_off_.emplace_back(static_cast<const char*>(request.mem), request.size);
    }
    const size_t forgotten = server_.forgotten.size();
    if (forgotten == forgotten_before || forgotten > kMostForgotten) let_go_of_forgotten();
    if (!put_off_.empty() && ++overtakers_ > kMostOvertakers) take_up_again();
  }

  void take_up_again() {
    if (!put_off_.empty()) let_go_of_forgotten();
    for (std::string& bytes : put_off_) process({.size = bytes.size(), .mem = bytes.data()}, Server::Attempt::last);
    put_off_.clear();
    overtakers_ = 0;
  }

  void let_go_of_forgotten() {
    if (server_.forgotten.empty()) return;
    const device::PacedWork work(server_.pacer());
    server_.let_go_of_forgotten();
  }

 private:
  static constexpr size_t kMostForgotten = 16;
  // The kernel lets a few requests at most pass its forgets.
  static constexpr int kMostOvertakers = 32;

  Server::Attempt process(const fuse_buf& request, Server::Attempt attempt) {
    const device::PacedWork work(server_.pacer());
    server_.attempt = attempt;
    server_.privileges.note_request(request);
    fuse_session_process_buf(server_.session, &request);
    return server_.attempt;
  }

  Server& server_;
  std::vector<std::string> put_off_;
  int overtakers_ = 0;
};

struct RequestBuffer : fuse_buf {
  RequestBuffer() : fuse_buf{} {}
  RequestBuffer(const RequestBuffer&) = delete;
  RequestBuffer& operator=(const RequestBuffer&) = delete;
  ~RequestBuffer() { std::free(mem); }
};

int timeout_ms(Clock::time_point now, Clock::time_point due) {
  if (due == kNever) return -1;
  return static_cast<int>(std::chrono::ceil<std::chrono::milliseconds>(std::max(due, now) - now).count());
}

}  // namespace

void serve(Server& server) {
  fuse_session* session = server.session;
  const StopSignals signals(session, server.writers);
  const int channel = fuse_session_fd(session);
  fcntl(channel, F_SETFL, fcntl(channel, F_GETFL) | O_NONBLOCK);
  Privileges::attach(session);
  Polling polling(server.options);
  CommitTimer timer(server);
  Dispatcher dispatcher(server);
  CommandFiles commands(server);
  RequestBuffer request;
  while (fuse_session_exited(session) == 0 && !(signals.should_stop() && commands.wind_down())) {
    const int size = fuse_session_receive_buf(session, &request);
    if (size <= 0 && size != -EAGAIN && size != -EINTR) break;
    size > 0 ? dispatcher.take(request) : dispatcher.take_up_again();
    const auto now = Clock::now();
    timer.tick(now);
    const bool has_stepped = commands.work(now, size > 0);
    if (size > 0) {
      polling.note_request(now);
    } else if (has_stepped) {
      dispatcher.let_go_of_forgotten();
    } else if (!polling.should_stay_awake(now)) {
      dispatcher.let_go_of_forgotten();
      timer.tick(now);
      std::array<pollfd, 3> waits = {
          {{channel, POLLIN}, {signals.descriptor(), POLLIN}, {commands.preparer().descriptor(), POLLIN}}};
      poll(waits.data(), waits.size(), timeout_ms(now, std::min(timer.due(), commands.next_turn())));
      if (waits.back().revents != 0) commands.preparer().acknowledge();
    }
  }
}

}  // namespace hwfs::fuse
