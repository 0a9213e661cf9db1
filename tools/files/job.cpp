#include "tools/files/job.h"

#include <sys/stat.h>

#include "core/cli/open_volume.h"
#include "core/cli/output.h"

namespace hwfs::tools {
namespace {

constexpr std::array kStopSignals = {SIGINT, SIGTERM, SIGHUP};
constexpr std::string_view kWayOutOfFull = "; remove some files, or grow the volume with 'hwfs resize'";

// Removing a file that a snapshot has frees nothing.
Error blame_snapshots(const Error& error) {
  std::string_view text = error.what();
  if (!text.ends_with(kWayOutOfFull)) return error;
  text.remove_suffix(kWayOutOfFull.size());
  return {error.kind(), error.code(),
          fmt::format("{}; {}, or grow the volume with 'hwfs resize'", text, posix::kSnapshotsHoldSpace)};
}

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
    // Under nohup, SIGHUP stays ignored.
    if (struct sigaction action{}; sigaction(signal, nullptr, &action) == 0 && action.sa_handler != SIG_IGN)
      sigaddset(&held_, signal);
  }
  pthread_sigmask(SIG_BLOCK, &held_, nullptr);
}

int Job::on_volume(const volume::Options& options, const Work& work) {
  const device::Access access = options.access;
  const auto device = open_device ? open_device() : open_formatted(device_name_, {.access = access});
  if (access == device::Access::read_write) hold_signals();
  on_device(device_name_, [&] {
    posix::Stack stack(*device, options);
    if (access == device::Access::read_write) stack.volume->require_writable();
    warn_if_short(stack);
    warn_of_members(stack.volume->disk().healer);
    try {
      work(stack);
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::damage) stack.volume->record_error(error);
      if (stack.volume->is_writable()) stack.close();
      if (stack.engine.has_snapshots()) throw blame_snapshots(error);
      throw;
    }
    stack.close();
  });
  bar_.wipe();
  return has_failures_ ? 1 : 0;
}

int Job::rescue_files(const std::function<void(posix::Stack&, rescue::Rescue&)>& work) {
  const auto device = open_formatted(device_name_, {.access = device::Access::read_only});
  on_device(device_name_, [&] {
    rescue::Rescue rescue(*device, [&](std::string_view line) { warn(fmt::format("{}: {}", device_name_, line)); });
    has_failures_ = rescue.has_lost_files();
    const std::unique_ptr<posix::Stack> stack = rescue.open({});
    warn_if_short(*stack);
    work(*stack, rescue);
  });
  bar_.wipe();
  return has_failures_ ? 1 : 0;
}

void Job::warn_if_short(posix::Stack& stack) {
  const uint64_t volume_bytes = stack.volume->layout().size_bytes();
  if (const uint64_t device_bytes = stack.volume->device().geometry().size_bytes; device_bytes < volume_bytes) {
    warn(fmt::format("{}: it was cut short, and has {} of its {} bytes; files in the missing part cannot be read",
                     device_name_, device_bytes, volume_bytes));
  }
}

void Job::warn_of_members(volume::Healer& healer) {
  if (!healer.is_mirrored()) return;
  healer.log = [this](std::string_view line) { warn(fmt::format("{}: {}", device_name_, line)); };
  healer.pass_news();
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

void Job::note_doubt(const std::string& path, std::string_view text) {
  has_failures_ = true;
  warn(fmt::format("{}: {}: {}", device_name_, path, text));
}

bool Job::is_device_file(const struct stat& status) const {
  return device_files_.contains({status.st_dev, status.st_ino});
}

Error about_path(std::string_view path, const Error& error) {
  const bool is_full = error.what() == errno_text(ENOSPC);
  const std::string_view way_out = is_full ? kWayOutOfFull : "";
  return {error.kind(), error.code(), fmt::format("{}: {}{}", path, error.what(), way_out)};
}

void refuse_errno(std::string_view action, std::string_view path) {
  const int code = errno;
  refuse(code, "cannot {} {}: {}", action, path, errno_text(code));
}

}  // namespace hwfs::tools
