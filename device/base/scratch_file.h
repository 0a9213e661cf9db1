#pragma once

#include <string>

#include "device/base/descriptor.h"

namespace hwfs {

// $TMPDIR, or else /var/tmp, since /tmp is often in memory.
std::string scratch_directory();

// A temporary file there, which has no name and is made by the first append. Failures are thrown, and name `purpose`.
class ScratchFile {
 public:
  explicit ScratchFile(std::string purpose) : purpose_(std::move(purpose)) {}

  void append(ConstBytes bytes);
  void read(uint64_t offset_bytes, Bytes into) const;
  uint64_t size_bytes() const { return size_bytes_; }
  const Descriptor& descriptor() const { return file_; }

 private:
  void require_success(int code) const;

  std::string purpose_;
  Descriptor file_;
  uint64_t size_bytes_ = 0;
};

}  // namespace hwfs
