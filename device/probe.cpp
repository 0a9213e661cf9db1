#include "device/probe.h"

#include <blkid/blkid.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <memory>
#include <set>

#include "core/base/descriptor.h"
#include "device/nand/drive_header.h"
#include "device/raid/raid_label.h"
#include "device/request_queue.h"

namespace hwfs::device {
namespace {

// libblkid reads descriptors only, so it is shown a sparse copy of the device's two ends.
Descriptor copy_both_ends(Device& device) {
  // Some signatures are checked against structures that lie further in.
  constexpr uint64_t kCopiedBytes = 8 * kSignatureZoneBytes;
  const uint64_t size_bytes = device.geometry().size_bytes;
  Descriptor copy(memfd_create("hwfs-probe", MFD_CLOEXEC));
  int error = copy && ftruncate(copy.get(), static_cast<off_t>(size_bytes)) == 0 ? 0 : errno;
  RequestQueue queue(device);
  for (const bool front : {true, false}) {
    ByteVector end(std::min(size_bytes, front ? kCopiedBytes : kSignatureZoneBytes));
    const uint64_t offset_bytes = front ? 0 : size_bytes - end.size();
    queue.run(Request::read(offset_bytes, end));
    if (error == 0 && !is_zero(end)) error = copy.write_at(offset_bytes, end);
  }
  if (error != 0) fail_io(error, "cannot examine the device: {}", errno_text(error));
  return copy;
}

using Probe = std::unique_ptr<blkid_struct_probe, void (*)(blkid_probe)>;

Probe start_probe(const Descriptor& disk) {
  Probe probe(blkid_new_probe(), blkid_free_probe);
  if (!probe || blkid_probe_set_device(probe.get(), disk.get(), 0, 0) != 0) fail_io(EIO, "libblkid cannot start");
  return probe;
}

std::string value_of(blkid_probe probe, const char* key) {
  const char* value = nullptr;
  return blkid_probe_lookup_value(probe, key, &value, nullptr) == 0 ? value : "";
}

std::string with_article(const std::string& type) {
  const bool vowel_sound = type.find_first_of("aeioux") == 0 || type.starts_with("nt") || type.starts_with("f2") ||
                           type.starts_with("hf") || type.starts_with("LV");
  return (vowel_sound ? "an " : "a ") + type;
}

}  // namespace

ByteVector read_start(Device& device, uint64_t most_bytes) {
  ByteVector start(std::min(device.geometry().size_bytes, most_bytes));
  RequestQueue(device).run(Request::read(0, start));
  return start;
}

std::optional<std::string> describe_foreign_contents(Device& device) {
  const ByteVector start = read_start(device, raid::kLabelBytes);
  if (nand::has_drive_magic(start)) {
    return fmt::format("a simulated drive (name it as {}:FILE)",
                       nand::controller_in(start) == "flash" ? "flash" : "ssd");
  }
  if (raid::has_label_magic(start)) return "a member of an array (name them all, as raid0:A+B)";

  const Descriptor copy = copy_both_ends(device);
  const Probe probe = start_probe(copy);
  blkid_probe_set_superblocks_flags(probe.get(), BLKID_SUBLKS_TYPE | BLKID_SUBLKS_USAGE);
  blkid_probe_enable_partitions(probe.get(), 1);
  if (blkid_do_fullprobe(probe.get()) != 0) return std::nullopt;

  if (const std::string type = value_of(probe.get(), "TYPE"); !type.empty()) {
    return with_article(type) + (value_of(probe.get(), "USAGE") == "filesystem" ? " file system" : " volume");
  }
  if (const std::string table = value_of(probe.get(), "PTTYPE"); !table.empty()) {
    return with_article(table) + " partition table";
  }
  return std::nullopt;
}

std::vector<Span> find_partitions(Device& device, const std::string& path) {
  constexpr uint64_t kUnitBytes = 512;  // libblkid's, whatever the disk's sectors.
  const Descriptor disk = path.empty() ? copy_both_ends(device) : Descriptor(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  const Probe probe = start_probe(disk);
  std::vector<Span> partitions;
  blkid_partlist list = blkid_probe_get_partitions(probe.get());
  for (int i = 0; list != nullptr && i < blkid_partlist_numof_partitions(list); ++i) {
    blkid_partition partition = blkid_partlist_get_partition(list, i);
    if (blkid_partition_is_extended(partition) != 0) continue;
    partitions.push_back(
        {kUnitBytes * blkid_partition_get_start(partition), kUnitBytes * blkid_partition_get_size(partition)});
  }
  return partitions;
}

// A disk that is free to format starts with zeros, one repeated byte or noise. Anything else was named by mistake, as
// was a compressed file, which looks like noise but is no whole number of sectors.
bool looks_like_a_document(Device& device) {
  constexpr uint64_t kSectorBytes = 512;
  constexpr size_t kFewestValuesInNoise = 180;  // A random sector has 221 different bytes, give or take 5.
  const uint64_t size_bytes = device.geometry().size_bytes;
  const ByteVector start = read_start(device, kSectorBytes);
  const size_t values = std::set(start.begin(), start.end()).size();
  return !is_zero(start) && (size_bytes % kSectorBytes != 0 || (values > 1 && values < kFewestValuesInNoise));
}

}  // namespace hwfs::device
