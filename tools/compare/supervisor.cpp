#include "tools/compare/supervisor.h"

#include <sys/prctl.h>

#include <limits>

namespace hwfs::compare {
namespace {

// A process that waits for a daemon that has hung cannot die before that daemon does.
constexpr double kDyingSeconds = 5;

bool is_ignored(int signal) {
  struct sigaction action{};
  return sigaction(signal, nullptr, &action) == 0 && action.sa_handler == SIG_IGN;
}

}  // namespace

Supervisor::Supervisor() {
  sigemptyset(&held_);
  for (const int signal : {SIGCHLD, SIGINT, SIGTERM, SIGQUIT, SIGPIPE}) sigaddset(&held_, signal);
  if (!is_ignored(SIGHUP)) sigaddset(&held_, SIGHUP);  // Under nohup, SIGHUP stays ignored.
  std::signal(SIGCHLD, SIG_DFL);                       // If it is ignored, children leave no status.
  pthread_sigmask(SIG_BLOCK, &held_, &held_before_);
  prctl(PR_SET_CHILD_SUBREAPER, 1);
}

Supervisor::~Supervisor() {
  kill_children_except(older_children_);
  prctl(PR_SET_CHILD_SUBREAPER, 0);
  pthread_sigmask(SIG_SETMASK, &held_before_, nullptr);
  if (stop_signal_ != 0) std::raise(stop_signal_);
}

Supervisor::Finished Supervisor::run(const Invocation& invocation, std::string_view what) {
  throw_if_stopped();
  const Stopwatch stopwatch;
  Process process(invocation);
  wait_until([&] { return process.has_ended() || stop_signal_ != 0; }, std::numeric_limits<double>::infinity());
  const double seconds = stopwatch.seconds();
  if (stop_requested()) kill_children_except(older_children_);
  throw_if_stopped();
  if (!process.succeeded()) fail_io(EIO, "{} failed: {}", what, process.complaint());
  return {{seconds, process.cpu_seconds()}, process.output()};
}

bool Supervisor::wait_until(const std::function<bool()>& done, double patience_seconds) {
  constexpr long kNapNs = 20'000'000;
  for (const Stopwatch waited; !done(); take_signal(kNapNs)) {
    if (waited.seconds() > patience_seconds) return false;
  }
  return true;
}

void Supervisor::kill_children_except(const std::vector<pid_t>& spared) {
  // The children of those that we kill become ours, so look again each time.
  const auto none_left = [&] {
    bool none = true;
    for (const pid_t id : child_ids()) {
      if (std::ranges::count(spared, id) != 0) continue;
      none = false;
      if (Process child(id); !child.has_ended()) child.kill();
    }
    return none;
  };
  wait_until(none_left, kDyingSeconds);
}

bool Supervisor::stop_requested() {
  take_signal(0);
  return stop_signal_ != 0;
}

void Supervisor::throw_if_stopped() {
  if (stop_requested()) refuse(EINTR, "interrupted");
}

void Supervisor::take_signal(long patience_ns) {
  const timespec patience{.tv_nsec = patience_ns};
  const int signal = sigtimedwait(&held_, nullptr, &patience);
  if (signal > 0 && signal != SIGCHLD) stop_signal_ = signal;
}

}  // namespace hwfs::compare
