// Working out what the headers said, from the structures that lie beyond them.
#pragma once

#include "core/format/layout.h"
#include "core/volume/traces.h"

namespace hwfs::check {

// lost_label.cpp. The label of the posix volume that last filled the device, if its traces in the first `most_bytes`
// agree on one. It has no name, half of its UUID may be new, and its size is the least that has its geometry.
std::optional<format::Label> infer_label(device::Device& device, uint64_t most_bytes);

// lost_size.cpp. How much of the device the volume fills. It takes no space that may be a neighbour's.
format::Layout infer_layout(device::Device& device, const format::Label& label);

}  // namespace hwfs::check
