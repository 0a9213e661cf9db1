// The little that a device knows of a volume on it: where its headers are, and how long it says that it is. Partitions
// and signatures of other file systems are judged by that. core/format has the whole of these structures.
#pragma once

#include "device/base/crc32c.h"
#include "device/base/uuid.h"

namespace hwfs::device {

constexpr uint32_t kVolumeLabelMagic = magic_word("HWFS");
constexpr uint32_t kCommitRecordMagic = magic_word("HWCR");
// The label, the state and the commit record are each sealed in this many bytes.
constexpr size_t kVolumeHeaderBytes = 4096;
constexpr uint64_t kSecondHeadersOffsetBytes = 256 * kKiB;

// Where some fields start.
constexpr size_t kLabelBlockSizeAt = 28, kLabelVolumeSizeAt = 32, kLabelUuidAt = 72;
constexpr size_t kRecordUuidAt = 8, kRecordVolumeSizeAt = 40;

}  // namespace hwfs::device
