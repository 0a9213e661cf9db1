// A recorded disk as an image file, so that mount.hwfs runs on it as it is. A thread serves it through FUSE.
#pragma once

#include <mutex>
#include <thread>

#include "device/backing_store.h"
#include "tests/power_cuts/recorder.h"

struct fuse;

namespace hwfs::test {

class ServedImage {
 public:
  // Mounts the recorder's first disk over this file, which exists. The recorder is the image's until it is gone.
  ServedImage(Recorder& recorder, const std::string& path);
  ServedImage(const ServedImage&) = delete;
  ServedImage& operator=(const ServedImage&) = delete;
  // Nothing may have the file open.
  ~ServedImage();

  size_t now();

  // For the file system's operations.
  uint64_t size_bytes() const { return disk_.size_bytes(); }
  int perform(const device::Request& request);

 private:
  std::mutex mutex_;
  Recorder& recorder_;
  device::BackingStore disk_;
  std::string path_;
  std::unique_ptr<::fuse, void (*)(::fuse*)> session_;
  std::thread server_;
};

}  // namespace hwfs::test
