// What a long job on files needs besides the volume: progress, warnings, and a clean end when it is interrupted.
#pragma once

#include <sys/stat.h>

#include <csignal>
#include <set>
#include <string>
#include <utility>

#include "core/cli/progress.h"
#include "core/rescue/rescue.h"

namespace hwfs::tools {

class Job : NonCopyable {
 public:
  using Work = std::function<void(posix::Stack&)>;

  Job(std::string program, std::string device_name, ProgressBar::When when = ProgressBar::When::on_terminal);
  // A signal that was held ends the program here.
  ~Job();

  // From now on SIGINT, SIGTERM and SIGHUP only make `advance` throw.
  void hold_signals();
  // Opens the device's volume for `work`, and closes it in good order whatever comes of that. Returns the exit status.
  int on_volume(device::Access access, const Work& work) { return on_volume({.access = access}, work); }
  // The same for reading files, which it allows, with a warning, on an image that was cut short.
  int read_files(const Work& work) {
    return on_volume({.access = device::Access::read_only, .may_be_short = true}, work);
  }

  // The same, past damage.
  int rescue_files(const std::function<void(posix::Stack&, rescue::Rescue&)>& work);

  // Without a total, the bytes are only counted.
  void begin(std::string stage, uint64_t total_bytes = 0);
  void advance(uint64_t bytes);
  void stop_if_interrupted() const;
  ProgressBar& bar() { return bar_; }

  void warn(const std::string& text);
  // Says what went wrong with one file. The job goes on, and will exit with 1.
  void note_failure(const std::string& path, const Error& error);
  // The same for what was copied, and may be wrong.
  void note_doubt(const std::string& path, std::string_view text);

  // True for a file of the host that holds the device, and so must be neither copied nor replaced.
  bool is_device_file(const struct stat& status) const;

  // If set, `on_volume` opens the device with it.
  std::function<std::unique_ptr<device::Device>()> open_device;

 private:
  int on_volume(const volume::Options& options, const Work& work);
  void warn_if_short(posix::Stack& stack);
  void warn_of_members(volume::Healer& healer);

  std::string program_;
  std::string device_name_;
  std::set<std::pair<uint64_t, uint64_t>> device_files_;
  ProgressBar bar_;
  std::string stage_;
  uint64_t done_bytes_ = 0;
  uint64_t total_bytes_ = 0;
  sigset_t held_{};
  bool has_failures_ = false;
};

// The error again, with the path that it is about in front, and the way out if the volume is full.
Error about_path(std::string_view path, const Error& error);

template <class Work>
auto on_path(std::string_view path, Work work) {
  try {
    return work();
  } catch (const Error& error) {
    throw about_path(path, error);
  }
}

// Refuses with the text of errno, as in "cannot read a/b: Permission denied".
[[noreturn]] void refuse_errno(std::string_view action, std::string_view path);

}  // namespace hwfs::tools
