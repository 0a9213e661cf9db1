// The private state behind the public classes.
#pragma once

#include <hwfs/hwfs.h>

#include "core/posix/open_volume.h"

namespace hwfs {

// Runs `work`, and turns an Error into a Failure about the device, and about the file if a path is given.
void translating(const std::string& device_name, std::string_view path, const std::function<void()>& work);

struct Volume::State {
  State(std::string device_name, std::unique_ptr<device::Device> opened, device::Access access);
  State(const State&) = delete;
  State& operator=(const State&) = delete;
  ~State();

  // As `translating`, for work on the files. It is refused once the volume is closed.
  void use(std::string_view path, const std::function<void(posix::FileSystem&)>& work);
  void close();
  std::optional<double> modelled_seconds() const;

  std::string name;
  std::unique_ptr<device::Device> device;
  std::unique_ptr<posix::Stack> stack;
  std::optional<double> seconds_at_close;
};

struct File::State {
  void require_writable() const {
    if (!is_writable) refuse(EBADF, "{} is open only for reading; open it with Mode::update", path);
  }

  std::shared_ptr<Volume::State> volume;
  std::string path;
  SlotNumber slot = SlotNumber::none;
  bool is_writable = false;
  uint64_t position = 0;
};

}  // namespace hwfs
