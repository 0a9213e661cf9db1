#include "tools/compare/served_model.h"

#include <fcntl.h>
#include <linux/loop.h>
#include <sys/ioctl.h>
#include <unistd.h>

namespace hwfs::compare {
namespace {

namespace fs = std::filesystem;

constexpr double kAnswerSeconds = 60;

}  // namespace

ServedModel::ServedModel(Supervisor& supervisor, const Toolbox& toolbox, ModelPlan plan, fs::path directory)
    : supervisor_(supervisor), toolbox_(toolbox), plan_(std::move(plan)), directory_(std::move(directory)) {
  if (!toolbox.find("nbdfuse")) refuse(ENOENT, "a comparison on a model needs nbdfuse; install libnbd-bin");
  if (access("/dev/fuse", R_OK | W_OK) != 0)
    refuse(errno, "a comparison on a model needs /dev/fuse: {}; run it as root", errno_text(errno));
  make_anew();
}

void ServedModel::make_anew() {
  stop();
  fs::remove_all(directory_);
  fs::create_directories(directory_ / "served");
  size_bytes_ = plan_.make(directory_);
}

std::string ServedModel::renew() {
  make_anew();
  // Relative names keep the socket's path short, and the user's text out of the shell's.
  server_.emplace(toolbox_.isolated({"hwfs", "serve", ModelPlan::kSystemFile, "--socket", "socket"}, directory_));
  heard_bytes_ = 0;
  next_line();
  file_.emplace(supervisor_, toolbox_.isolated({"sh", "-c", "nbdfuse served/disk --unix socket &"}, directory_),
                directory_ / "served");
  const std::string file = directory_ / "served/disk";
  return geteuid() == 0 ? attach_loop_device(file) : file;
}

DeviceWork ServedModel::work() {
  supervisor_.throw_if_stopped();
  if (!server_->has_ended()) kill(server_->id(), SIGUSR1);
  return read_device_work(next_line());
}

std::string ServedModel::next_line() {
  const auto line_end = [&] { return server_->output().find('\n', heard_bytes_); };
  supervisor_.wait_until(
      [&] { return line_end() != std::string::npos || server_->has_ended() || supervisor_.stop_requested(); },
      kAnswerSeconds);
  supervisor_.throw_if_stopped();
  const size_t end = line_end();
  if (end == std::string::npos)
    fail_io(EIO, "the model's server failed: {}", server_->has_ended() ? server_->complaint() : "it does not answer");
  const size_t begin = std::exchange(heard_bytes_, end + 1);
  return server_->output().substr(begin, end - begin);
}

std::string ServedModel::attach_loop_device(const std::string& file) {
  constexpr int kMostAttempts = 100;  // Another program may take the free device first.
  const Descriptor backing(open(file.c_str(), O_RDWR | O_CLOEXEC));
  const Descriptor control(open("/dev/loop-control", O_RDWR | O_CLOEXEC));
  const loop_config config{.fd = static_cast<uint32_t>(backing.get()),
                           .block_size = 512,
                           .info = {.lo_flags = LO_FLAGS_AUTOCLEAR | LO_FLAGS_DIRECT_IO}};
  for (int attempt = 0; backing && control && attempt < kMostAttempts; ++attempt) {
    std::string path = fmt::format("/dev/loop{}", ioctl(control.get(), LOOP_CTL_GET_FREE));
    loop_device_ = Descriptor(open(path.c_str(), O_RDWR | O_CLOEXEC));
    if (loop_device_ && ioctl(loop_device_.get(), LOOP_CONFIGURE, &config) == 0) return path;
    if (errno != EBUSY) break;
  }
  fail_io(errno, "cannot put the model behind a loop device: {}", errno_text(errno));
}

// What the model holds no longer matters.
void ServedModel::stop() {
  loop_device_ = {};
  file_.reset();
  if (server_) supervisor_.kill_children_except(older_children_);
  server_.reset();
}

}  // namespace hwfs::compare
