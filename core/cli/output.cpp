#include "core/cli/output.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>

#include "device/base/error.h"
#include "device/base/text.h"

namespace hwfs {

void print_message(std::string_view program, std::string_view text) {
  std::fflush(stdout);
  std::fputs(fmt::format("{}: {}\n", program, printable(text)).c_str(), stderr);
}

void print_line(std::string_view text) { std::puts(printable(text).c_str()); }

bool write_output(std::string_view bytes) {
  std::fwrite(bytes.data(), 1, bytes.size(), stdout);
  return !is_output_broken();
}

bool is_output_broken() { return std::ferror(stdout) != 0; }

void prepare_streams() {
  // If a standard stream were closed, the device would get its descriptor number, and our messages would be written to
  // the device.
  for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; ++stream) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDWR);
  }
  // Unlike ignoring the signal, a handler does not pass to the programs that we start.
  std::signal(SIGPIPE, [](int) {});
}

void finish_output() {
  const std::string cause = std::fflush(stdout) != 0 ? ": " + errno_text(errno) : "";
  if (!is_output_broken()) return;
  pollfd output{STDOUT_FILENO, POLLOUT};
  if (poll(&output, 1, 0) == 1 && (output.revents & (POLLERR | POLLHUP)) != 0) return;
  fail_io(EIO, "cannot write to standard output{}; send it elsewhere", cause);
}

}  // namespace hwfs
