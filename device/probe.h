#pragma once

#include <optional>
#include <string>

#include "device/device.h"
#include "device/span.h"

namespace hwfs::device {

// How much of each end of a device holds the signatures that libblkid knows.
constexpr uint64_t kSignatureZoneBytes = kMiB;

// The first `most_bytes` of the device, or all of a shorter one.
ByteVector read_start(Device& device, uint64_t most_bytes);

// What libblkid or a kind of device recognises on it, as a phrase such as "an ext4 file system".
std::optional<std::string> describe_foreign_contents(Device& device);

// The partitions in its table, if it has one. Logical ones are found only if `path` names its image.
std::vector<Span> find_partitions(Device& device, const std::string& path);

// True if it seems to be a file of some other kind, such as an archive or a database.
bool looks_like_a_document(Device& device);

}  // namespace hwfs::device
