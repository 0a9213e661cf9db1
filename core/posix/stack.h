#pragma once

#include "core/posix/damaged_files.h"
#include "core/posix/trees.h"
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

  // Removes the files that were unlinked while referenced, commits, and marks the volume clean. Without this, the
  // device is left as a crash would leave it.
  void close();
  // The same, but references stay. The volume is read-only afterwards.
  void mark_clean();

  // Throws damage if the volume is marked as needing a check.
  void require_no_error() const;

  struct TrimScope {
    Extent blocks{BlockNumber::none, UINT32_MAX};
    uint32_t shortest_blocks = 1;
  };
  // Commits, and discards the unused blocks on the device. Returns how many free blocks that was.
  uint64_t trim(const TrimScope& scope);

  std::unique_ptr<volume::Volume> volume;
  engine::Engine engine;
  FileSystem files;
  Snapshots snapshots{*volume, engine, files};
  Trees trees{engine, files, snapshots};
  DamagedFiles damaged_files{files, snapshots};

 private:
  void repeat_discards();
};

}  // namespace hwfs::posix
