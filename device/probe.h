#pragma once

#include <optional>
#include <string>

#include "device/device.h"

namespace hwfs::device {

// How much of each end of a device holds the signatures that libblkid knows.
constexpr uint64_t kSignatureZoneBytes = kMiB;

// The first `most_bytes` of the device, or all of a shorter one.
ByteVector read_start(Device& device, uint64_t most_bytes);

// What libblkid or a kind of device recognises on it, as a phrase such as "an ext4 file system".
std::optional<std::string> describe_foreign_contents(Device& device);
// The same, and an HWFS volume too, but heedless of a mirror's labels, which formatting may have left behind.
std::optional<std::string> describe_contents_but_mirror(Device& device);

// True if it seems to be a file of some other kind, such as an archive or a database.
bool looks_like_a_document(Device& device);

// True if it starts with the whole label of an HWFS volume.
bool has_volume_label(Device& device);

}  // namespace hwfs::device
