// Reading and writing a volume's two labels.
#pragma once

#include "core/format/label.h"
#include "device/device.h"

namespace hwfs::volume {

// The bytes where a copy of the label belongs; zeros past the device's end.
ByteVector read_label_bytes(device::Device& device, size_t copy);

// True if either place holds something that starts like a label.
bool has_label(device::Device& device);

// Reads the first label. If there is none, the error says what the device holds instead: it is damage if that is the
// remains of a volume, and a refusal if not.
format::Label read_label(device::Device& device);

// Writes and flushes one copy.
void write_label(device::Device& device, const format::Label& label, size_t copy);

}  // namespace hwfs::volume
