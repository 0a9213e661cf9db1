#include "fuse/background.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <filesystem>

namespace hwfs::fuse {
namespace {

[[noreturn]] void refuse_background() { refuse(errno, "cannot go to the background: {}", errno_text(errno)); }

// A descriptor inherited through exec lacks FD_CLOEXEC, which all of our own have.
std::vector<int> inherited_descriptors() {
  std::vector<int> numbers;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", ignored)) {
    const int number = std::stoi(entry.path().filename());
    if (number > STDERR_FILENO && fcntl(number, F_GETFD) == 0) numbers.push_back(number);
  }
  return numbers;
}

void silence(int stream) {
  const Descriptor nothing(open("/dev/null", O_RDWR | O_CLOEXEC));
  if (!nothing || dup2(nothing.get(), stream) < 0) refuse_background();
}

}  // namespace

Background::Background(int failure_status) : inherited_(inherited_descriptors()) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) refuse_background();
  const Descriptor from_child(ends[0]);
  to_parent_ = Descriptor(ends[1]);
  const pid_t child = fork();
  if (child < 0) refuse_background();
  if (child == 0) {
    prctl(PR_SET_PDEATHSIG, SIGTERM);  // Killing the parent cancels the mount attempt.
    return;
  }
  to_parent_ = {};
  if (char detached = 0; read(from_child.get(), &detached, 1) == 1) _exit(0);
  int status = 0;
  _exit(waitpid(child, &status, 0) == child && WIFEXITED(status) ? WEXITSTATUS(status) : failure_status);
}

void Background::close_inherited(int except) {
  for (const int number : std::exchange(inherited_, {})) {
    if (number != except) close(number);
  }
  silence(STDIN_FILENO);
}

void Background::detach() {
  if (setsid() < 0) refuse_background();
  silence(STDOUT_FILENO);
  silence(STDERR_FILENO);
  prctl(PR_SET_PDEATHSIG, 0);
  // If the parent has died, its SIGTERM is pending, and will unmount cleanly.
  [[maybe_unused]] const ssize_t told = write(to_parent_.get(), "", 1);
  to_parent_ = {};
}

}  // namespace hwfs::fuse
