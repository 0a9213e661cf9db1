// Getting a volume from a device: one that is there, or a new one.
#pragma once

#include "core/volume/volume.h"

namespace hwfs::volume {

void require_checksums_on_mirror(format::Profile profile, bool is_mirror);

// The device must outlive the volume. Check `is_writable`: a volume that must not be written comes read-only.
std::unique_ptr<Volume> attach(device::Device& device, const Options& options);
std::unique_ptr<Volume> attach(device::Device& device, const format::Label& label, const Options& options);

// Erases what the device held, has `fill` write the first contents, and writes the label last. So a volume that was
// not finished is never taken for one that was.
void create(device::Device& device, const format::Label& label, const std::function<void(Volume&)>& fill);

}  // namespace hwfs::volume
