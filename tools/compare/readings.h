// Figures that other programs, and the kernel, report.
#pragma once

#include <optional>
#include <string>

#include "tools/compare/cost.h"

namespace hwfs::compare {

// What a model has done.
struct DeviceWork {
  double busy_seconds = 0;  // Of modelled time, with a request outstanding.
  uint64_t requests = 0;
  uint64_t read_bytes = 0;
  uint64_t written_bytes = 0;
  uint64_t flash_host_bytes = 0;  // What its flash drives were sent, and what they programmed.
  double flash_programmed_bytes = 0;
};

// From the statistics that `hwfs serve` prints.
DeviceWork read_device_work(const std::string& json);

// The cost of fio's jobs alone, without its start-up. Throws unless they moved `expected_bytes`.
Cost read_fio_report(const std::string& json, uint64_t expected_bytes);

// The flushes that the device under a mount has had. HWFS tells, and so does a block device.
std::optional<uint64_t> count_flushes(const std::string& mount_point);

// The number of contiguous extents in a file. It needs FIEMAP, which FUSE lacks.
std::optional<uint64_t> count_fragments(const std::string& path);

// From the output of `hwfs info DEVICE PATH --json`.
std::optional<uint64_t> read_hwfs_fragments(const std::string& json);

}  // namespace hwfs::compare
