#include "device/probe.h"

#include <set>

#include "device/blkid_probe.h"
#include "device/nand/drive_header.h"
#include "device/nand/nand_file.h"
#include "device/raid/mirror_label.h"
#include "device/request_queue.h"
#include "device/volume_headers.h"

namespace hwfs::device {
namespace {

constexpr const char* kMirrorMember = "a member of a mirror (name them all, as raid1:A+B)";

// A drive file or an array member is also recognised by a later structure, in case its start is damaged.
std::optional<std::string> describe_drive_or_member(const Descriptor& disk) {
  ByteVector block(raid::kLabelBytes);
  const auto block_at = [&](uint64_t offset_bytes) {
    return disk.read_at(offset_bytes, block) == 0 ? ConstBytes(block) : ConstBytes();
  };
  if (nand::has_drive_magic(block_at(0))) {
    return fmt::format("a simulated drive (name it as {}:FILE)",
                       nand::controller_in(block) == "flash" ? "flash" : "ssd");
  }
  if (raid::has_label_magic(block_at(0)) || raid::has_label_magic(block_at(raid::kSecondLabelOffsetBytes)))
    return "a member of an array (name them all, as raid0:A+B)";
  if (nand::starts_with_state(block_at(nand::kDriveHeaderBytes))) return "a simulated drive whose header is damaged";
  return std::nullopt;
}

// A disk whose first sectors were lost still has its partitions, and the backup of their table.
std::optional<std::string> describe_orphan_gpt(const Descriptor& disk) {
  // Under an HWFS volume, such a GPT is only a leftover from before formatting.
  for (const uint64_t offset_bytes : {uint64_t{0}, kSecondHeadersOffsetBytes}) {
    std::array<std::byte, sizeof(uint32_t)> magic{};
    if (disk.read_at(offset_bytes, magic) != 0 || load<uint32_t>(magic) == kVolumeLabelMagic) return std::nullopt;
  }
  for (const uint32_t sector_bytes : kTableSectorSizes) {
    if (BlkidProbe(disk).partitions(sector_bytes, true) != nullptr) return "a damaged gpt partition table";
  }
  return std::nullopt;
}

std::string with_article(const std::string& type) {
  const bool vowel_sound = type.find_first_of("aeioux") == 0 || type.starts_with("nt") || type.starts_with("f2") ||
                           type.starts_with("hf") || type.starts_with("LV");
  return (vowel_sound ? "an " : "a ") + type;
}

std::optional<std::string> describe_other_contents(Device& device) {
  SparseCopy copy(device);
  copy.add_both_ends();
  if (auto ours = describe_drive_or_member(copy.file())) return ours;

  const BlkidProbe probe(copy.file());
  blkid_probe_set_superblocks_flags(probe.get(), BLKID_SUBLKS_TYPE | BLKID_SUBLKS_USAGE);
  blkid_probe_enable_partitions(probe.get(), 1);
  if (blkid_do_fullprobe(probe.get()) != 0) return describe_orphan_gpt(copy.file());

  if (const std::string type = probe.value("TYPE"); !type.empty()) {
    return with_article(type) + (probe.value("USAGE") == "filesystem" ? " file system" : " volume");
  }
  if (const std::string table = probe.value("PTTYPE"); !table.empty()) {
    // Of a GPT with larger sectors, libblkid sees only the protective MBR.
    return with_article(table == "PMBR" ? "gpt" : table) + " partition table";
  }
  return std::nullopt;
}

}  // namespace

bool has_volume_label(Device& device) {
  const ByteVector start = read_start(device, kVolumeHeaderBytes);
  return start.size() == kVolumeHeaderBytes && is_sealed(start, kVolumeLabelMagic);
}

ByteVector read_start(Device& device, uint64_t most_bytes) {
  ByteVector start(std::min(device.geometry().size_bytes, most_bytes));
  RequestQueue(device).run(Request::read(0, start));
  return start;
}

std::optional<std::string> describe_foreign_contents(Device& device) {
  // A mirror is never a member of one, but once it has grown, its free blocks may hold its members' old labels.
  if (device.mirroring() != nullptr) return describe_other_contents(device);
  const raid::FoundLabel mirror = raid::find_mirror_label(device, "it");
  if (mirror.is_at_start) return kMirrorMember;
  std::optional<std::string> other = describe_other_contents(device);
  if (other || !mirror.label || has_volume_label(device)) return other;
  return kMirrorMember;
}

std::optional<std::string> describe_contents_but_mirror(Device& device) {
  return has_volume_label(device) ? "an HWFS volume" : describe_other_contents(device);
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
