#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "tools/compare/served_model.h"
#include "tools/compare/settings.h"

namespace hwfs::compare {

// What each contender formats in its turn: an image in the workspace, the user's device, or a model.
class TestDisk : NonCopyable {
 public:
  // Throws if the device is in use, is smaller than `needed_bytes` or, unless forced, holds data.
  TestDisk(const std::filesystem::path& workspace, uint64_t needed_bytes, const Settings& settings,
           Supervisor& supervisor, const Toolbox& toolbox);
  // Leaves a device that was used blank, so that the next comparison need not be forced.
  ~TestDisk();

  // It has a directory to itself, in which a contender may keep more files. For a device it is a symbolic link.
  std::string image() const { return directory_ / "image"; }
  uint64_t size_bytes() const { return size_bytes_; }
  // If so, a loop device under a mount is the contender's own.
  bool is_image_file() const { return !is_block_device_ && !model_; }

  // Null unless the disk is a model.
  ServedModel* model() { return model_ ? &*model_ : nullptr; }

  // Erases what the last contender left.
  void renew();
  // Fills the holes in an image, whether formatting made them or not.
  void preallocate() const;
  // Puts all that was written on the disk underneath.
  void sync() const;
  // Syncs, and drops it from the page cache.
  void evict() const;

 private:
  int blank_device() const;

  std::filesystem::path directory_;
  std::optional<std::string> device_;
  std::optional<ServedModel> model_;
  uint64_t size_bytes_;
  bool is_block_device_ = false;
  bool used_ = false;
};

}  // namespace hwfs::compare
