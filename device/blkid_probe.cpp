#include "device/blkid_probe.h"

#include <sys/mman.h>
#include <unistd.h>

#include "device/probe.h"
#include "device/request_queue.h"

namespace hwfs::device {
namespace {

[[noreturn]] void fail_to_examine(int error) { fail_io(error, "cannot examine the device: {}", errno_text(error)); }

}  // namespace

SparseCopy::SparseCopy(Device& device) : device_(device), file_(memfd_create("hwfs-probe", MFD_CLOEXEC)) {
  if (!file_ || ftruncate(file_.get(), static_cast<off_t>(device.geometry().size_bytes)) != 0) fail_to_examine(errno);
}

void SparseCopy::add(ByteRange part) {
  constexpr uint64_t kLargestBlockBytes = 64 * kKiB;  // An NBD server takes whole blocks only.
  const uint64_t begin = round_down(part.offset_bytes, kLargestBlockBytes);
  const uint64_t end = std::min(round_up(part.end_bytes(), kLargestBlockBytes), device_.geometry().size_bytes);
  if (begin >= end) return;
  ByteVector bytes(end - begin);
  RequestQueue(device_).run(Request::read(begin, bytes));
  if (const int error = is_zero(bytes) ? 0 : file_.write_at(begin, bytes)) fail_to_examine(error);
}

void SparseCopy::add_both_ends() {
  // Some signatures are checked against structures that lie further in.
  add({0, 8 * kSignatureZoneBytes});
  const uint64_t size_bytes = device_.geometry().size_bytes;
  add({size_bytes - std::min(size_bytes, kSignatureZoneBytes), kSignatureZoneBytes});
}

BlkidProbe::BlkidProbe(const Descriptor& disk, ByteRange part) : probe_(blkid_new_probe(), blkid_free_probe) {
  if (!probe_ || blkid_probe_set_device(get(), disk.get(), static_cast<blkid_loff_t>(part.offset_bytes),
                                        static_cast<blkid_loff_t>(part.length_bytes)) != 0) {
    fail_io(EIO, "libblkid cannot start");
  }
}

std::string BlkidProbe::value(const char* key) const {
  const char* value = nullptr;
  return blkid_probe_lookup_value(get(), key, &value, nullptr) == 0 ? value : "";
}

blkid_partlist BlkidProbe::partitions(uint32_t sector_bytes, bool orphan_gpt) {
  blkid_probe_set_sectorsize(get(), sector_bytes);
  blkid_probe_set_partitions_flags(get(), orphan_gpt ? BLKID_PARTS_FORCE_GPT : 0);
  blkid_partlist list = blkid_probe_get_partitions(get());
  return list != nullptr && blkid_partlist_get_table(list) != nullptr ? list : nullptr;
}

}  // namespace hwfs::device
