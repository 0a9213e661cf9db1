// Reading and writing a volume's two labels.
#pragma once

#include "core/format/label.h"
#include "core/volume/disk.h"

namespace hwfs::volume {

// The bytes where a copy of the label belongs; zeros past the device's end.
ByteVector read_label_bytes(device::Device& device, size_t copy);

// Gives every member of a mirror the labels that `read_label_bytes` chooses.
void settle_labels(Disk& disk);

// True if either place holds something that starts like a label.
bool has_label(device::Device& device);

// Reads the first label, or the second if a power cut tore the first. If there is none, the error says what the device
// holds instead: it is damage if that is the remains of a volume, and a refusal if not.
format::Label read_label(device::Device& device);

// The labels of a posix volume change while it is dirty, so a power cut can leave one torn, or with other features
// or another name. True if these bytes are such a copy of `label`.
bool is_half_changed(ConstBytes bytes, const format::Label& label);
// True if the other headers are as a power cut during a change of labels would leave them.
bool may_be_changing_labels(device::Device& device, const format::Label& label);

// Writes and flushes one copy.
void write_label(device::Device& device, const format::Label& label, size_t copy);

}  // namespace hwfs::volume
