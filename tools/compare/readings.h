// Figures that other programs, and the kernel, report.
#pragma once

#include <optional>
#include <string>

#include "tools/compare/cost.h"

namespace hwfs::compare {

// The cost of fio's jobs alone, without its start-up. Throws unless they moved `expected_bytes`.
Cost read_fio_report(const std::string& json, uint64_t expected_bytes);

// The flushes that the device under a mount has had. HWFS tells, and so does a block device.
std::optional<uint64_t> count_flushes(const std::string& mount_point);

// The runs of adjacent blocks in a file, on a file system that answers FIEMAP, as FUSE cannot.
std::optional<uint64_t> count_fragments(const std::string& path);

// From the output of `hwfs info DEVICE PATH --json`.
std::optional<uint64_t> read_hwfs_fragments(const std::string& json);

}  // namespace hwfs::compare
