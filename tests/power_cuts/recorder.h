// Stands between a program and its disks, and records every write and flush, so that the power can be cut afterwards
// at any moment. A moment is the number of changes that were made before it.
#pragma once

#include <functional>

#include "device/device.h"
#include "tests/power_cuts/disks.h"

namespace hwfs::test {

class Recorder {
 public:
  explicit Recorder(Disks disks);

  // Its requests end late and out of order, and so do flushes: each covers the writes that had ended when it came, but
  // not before it ends itself. A discard counts as a write of garbage.
  std::unique_ptr<device::Device> attach(size_t disk);

  size_t disk_count() const { return contents_.size(); }
  const Disks& start() const { return start_; }
  size_t now() const { return changes_.size(); }
  Disks disks_at(size_t moment) const;

  // Visits every moment from the first to the present.
  void replay(const std::function<void(size_t moment, const Disks&)>& visit) const;

  // Returns the errno value to fail the request with, or 0. A write that fails leaves garbage. A flush that fails
  // loses its writes, though reads go on seeing them, as they do in Linux's cache.
  std::function<int(const device::Request&)> on_request;
  DiskSet failing;  // All their requests fail in that way.

 private:
  class Port;

  int perform(size_t disk, const device::Request& request, size_t later_writes);

  Disks start_;
  std::vector<MemoryImage> contents_;
  std::vector<Change> changes_;
};

}  // namespace hwfs::test
