#pragma once

#include <functional>

#include "core/format/label.h"
#include "device/device.h"

namespace hwfs::posix {

class FileSystem;

// Makes a file system on the device, whatever it held. The root belongs to the label's owner. `fill` may add the first
// files, while the clock stands at the label's time; the device holds no volume until it has succeeded.
void make_volume(device::Device& device, const format::Label& label, const std::function<void(FileSystem&)>& fill = {});

}  // namespace hwfs::posix
