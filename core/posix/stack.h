#pragma once

#include "core/posix/file_system.h"
#include "core/volume/attach.h"

namespace hwfs::posix {

// All the layers of an open file system, on a device that outlives them.
struct Stack {
  explicit Stack(device::Device& device, const volume::Options& options = {},
                 const engine::Options& engine_options = {}, std::function<Time()> now = current_time)
      : volume(volume::attach(device, options)),
        engine(*volume, engine_options),
        files(engine, volume->label(), std::move(now)) {
    if (device.geometry().wants_free_space && options.discard.value_or(true)) repeat_discards();
  }

  // Removes the files that were unlinked while held, commits, and marks the volume clean. Without this, the device is
  // left as a crash would leave it.
  void close();

  // Commits, and tells the device of every block that holds nothing. Returns the number of free blocks.
  uint64_t trim(const std::function<void(uint64_t done_blocks, uint64_t free_blocks)>& progress = {});

  std::unique_ptr<volume::Volume> volume;
  engine::Engine engine;
  FileSystem files;

 private:
  void repeat_discards();
};

}  // namespace hwfs::posix
