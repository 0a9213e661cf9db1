#include "fuse/background.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

namespace hwfs::fuse {
namespace {

[[noreturn]] void refuse_background() { refuse(errno, "cannot go to the background: {}", errno_text(errno)); }

}  // namespace

Background::Background(int failure_status) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) refuse_background();
  const Descriptor from_child(ends[0]);
  to_parent_ = Descriptor(ends[1]);
  const pid_t child = fork();
  if (child < 0) refuse_background();
  if (child == 0) {
    prctl(PR_SET_PDEATHSIG, SIGTERM);  // Whoever ends the command means to end the attempt.
    return;
  }
  to_parent_ = {};
  if (char detached = 0; read(from_child.get(), &detached, 1) == 1) _exit(0);
  int status = 0;
  _exit(waitpid(child, &status, 0) == child && WIFEXITED(status) ? WEXITSTATUS(status) : failure_status);
}

void Background::detach() {
  const Descriptor nothing(open("/dev/null", O_RDWR | O_CLOEXEC));
  if (!nothing || setsid() < 0) refuse_background();
  for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; ++stream) dup2(nothing.get(), stream);
  prctl(PR_SET_PDEATHSIG, 0);
  // If the parent has gone, its signal is waiting for us, and ends the mount in good order.
  [[maybe_unused]] const ssize_t told = write(to_parent_.get(), "", 1);
  to_parent_ = {};
}

}  // namespace hwfs::fuse
