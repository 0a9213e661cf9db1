#include "tools/files/job.h"

#include <sys/stat.h>

#include "tools/common/open_volume.h"
#include "tools/common/output.h"

namespace hwfs::tools {
namespace {

constexpr std::array kStopSignals = {SIGINT, SIGTERM, SIGHUP};

}  // namespace

Job::Job(std::string program, std::string device_name, ProgressBar::When when)
    : program_(std::move(program)), device_name_(std::move(device_name)), bar_(when) {
  sigemptyset(&held_);
  for (const std::string& path : device::files_of(device_name_)) {
    if (struct stat status{}; stat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode))
      device_files_.emplace(status.st_dev, status.st_ino);
  }
}

Job::~Job() {
  bar_.wipe();
  pthread_sigmask(SIG_UNBLOCK, &held_, nullptr);
}

void Job::hold_signals() {
  for (const int signal : kStopSignals) {
    // nohup must keep its meaning.
    if (struct sigaction action{}; sigaction(signal, nullptr, &action) == 0 && action.sa_handler != SIG_IGN)
      sigaddset(&held_, signal);
  }
  pthread_sigmask(SIG_BLOCK, &held_, nullptr);
}

int Job::on_volume(device::Access access, const std::function<void(posix::Stack&)>& work) {
  const auto device = open_formatted(device_name_, {.access = access});
  if (access == device::Access::read_write) hold_signals();
  on_device(device_name_, [&] {
    posix::Stack stack(*device, {.access = access});
    if (access == device::Access::read_write) stack.volume->require_writable();
    try {
      work(stack);
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::damage) stack.volume->record_error(error);
      if (stack.volume->is_writable()) stack.close();
      throw;
    }
    stack.close();
  });
  bar_.wipe();
  return has_failures_ ? 1 : 0;
}

void Job::begin(std::string stage, uint64_t total_bytes) {
  stage_ = std::move(stage);
  done_bytes_ = 0;
  total_bytes_ = total_bytes;
}

void Job::advance(uint64_t bytes) {
  stop_if_interrupted();
  done_bytes_ += bytes;
  total_bytes_ == 0 ? bar_.show_bytes(stage_, done_bytes_) : bar_.show(stage_, done_bytes_, total_bytes_);
}

void Job::stop_if_interrupted() const {
  sigset_t pending;
  sigpending(&pending);
  sigandset(&pending, &pending, &held_);
  if (std::ranges::any_of(kStopSignals, [&](int signal) { return sigismember(&pending, signal) == 1; }))
    refuse(EINTR, "interrupted");
}

void Job::warn(const std::string& text) {
  bar_.wipe();
  print_message(program_, text);
}

void Job::note_failure(const std::string& path, const Error& error) {
  has_failures_ = true;
  warn(about_device(device_name_, about_path(path, error)).what());
}

bool Job::is_device_file(const struct stat& status) const {
  return device_files_.contains({status.st_dev, status.st_ino});
}

Error about_path(std::string_view path, const Error& error) {
  const bool is_full = error.what() == errno_text(ENOSPC);
  const char* way_out = is_full ? "; remove some files, or grow the volume with 'hwfs resize'" : "";
  return {error.kind(), error.code(), fmt::format("{}: {}{}", path, error.what(), way_out)};
}

void refuse_errno(std::string_view action, std::string_view path) {
  const int code = errno;
  refuse(code, "cannot {} {}: {}", action, path, errno_text(code));
}

}  // namespace hwfs::tools
