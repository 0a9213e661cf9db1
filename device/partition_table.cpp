#include "device/partition_table.h"

#include <fcntl.h>

#include <set>

#include "device/blkid_probe.h"
#include "device/volume_headers.h"

namespace hwfs::device {
namespace {

constexpr uint64_t kBlkidUnitBytes = 512;  // Whatever the disk's sectors.

struct MbrEntry {
  std::array<uint8_t, 4> flag_and_first_chs;
  uint8_t type;
  std::array<uint8_t, 3> last_chs;
  uint32_t first_sector;
  uint32_t sectors;

  bool is_extended() const { return type == 0x05 || type == 0x0F || type == 0x85; }
  bool protects_gpt() const { return type == 0xEE; }
  ByteRange range_from(uint64_t base_bytes, uint64_t sector_bytes) const {
    return {base_bytes + first_sector * sector_bytes, sectors * sector_bytes};
  }
};
using MbrEntries = std::array<MbrEntry, 4>;

// Of the MBR, or of an extended boot record (EBR); all empty if there is none at this offset.
MbrEntries read_entries(const Descriptor& disk, uint64_t offset_bytes) {
  std::array<std::byte, 512> sector{};
  if (disk.read_at(offset_bytes, sector) != 0 || load<uint16_t>(sector, 510) != 0xAA55) return {};
  return load<MbrEntries>(sector, 446);
}

// The sectors on both sides of the usable ones. libblkid has checked this header, but does not pass these fields on.
std::vector<ByteRange> gpt_areas(const Descriptor& disk, uint64_t header_offset_bytes, uint32_t sector_bytes) {
  struct {
    std::array<uint64_t, 3> unused;
    uint64_t own_sector, other_sector, first_usable, last_usable;
  } header{};
  if (const int error = disk.read_at(header_offset_bytes, std::as_writable_bytes(std::span(&header, 1))))
    fail_io(error, "cannot read the partition table: {}", errno_text(error));
  const uint64_t backup = std::max({header.own_sector, header.other_sector, header.last_usable});
  return {{0, header.first_usable * sector_bytes},
          {(header.last_usable + 1) * sector_bytes, (backup - header.last_usable) * sector_bytes}};
}

class TableReader {
 public:
  TableReader(Device& disk, const std::string& path) : disk_bytes_(disk.geometry().size_bytes), copy_(disk) {
    if (!path.empty()) image_ = Descriptor(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    if (!image_) copy_.add_both_ends();
  }

  std::vector<PartitionTable> read_all() {
    std::vector<PartitionTable> tables = read_with_each_sector_size(false);
    if (!tables.empty()) return tables;
    if (std::ranges::any_of(read_entries(file(), 0), &MbrEntry::protects_gpt))
      return {{.reserved = {{0, 34 * kBlkidUnitBytes}}, .is_damaged = true}};  // The least that a GPT takes.
    // Under a file system, a GPT without its protective MBR is only a leftover from before formatting.
    return holds_something({0, disk_bytes_}) ? tables : read_with_each_sector_size(true);
  }

 private:
  const Descriptor& file() const { return image_ ? image_ : copy_.file(); }

  std::vector<PartitionTable> read_with_each_sector_size(bool orphan_gpt) {
    std::vector<PartitionTable> tables;
    for (const uint32_t sector_bytes : kTableSectorSizes) {
      BlkidProbe probe(file());
      blkid_partlist list = probe.partitions(sector_bytes, orphan_gpt);
      if (list == nullptr) continue;
      PartitionTable table = table_from(list, sector_bytes);
      if (type_of(list) != "dos") return {table};
      // With the smallest sectors, a table that does not fit means an image that was cut short.
      if (tables.empty() || fits(table)) tables.push_back(std::move(table));
    }
    if (tables.size() > 1) rank(tables);
    return tables;
  }

  static std::string_view type_of(blkid_partlist list) {
    return blkid_parttable_get_type(blkid_partlist_get_table(list));
  }

  PartitionTable table_from(blkid_partlist list, uint32_t sector_bytes) {
    const bool is_mbr = type_of(list) == "dos";
    PartitionTable table{.sector_bytes = sector_bytes, .reserved = {{0, sector_bytes}}};
    if (type_of(list) == "gpt")
      table.reserved = gpt_areas(file(), blkid_parttable_get_offset(blkid_partlist_get_table(list)), sector_bytes);
    if (is_mbr) add_mbr_partitions(table);
    for (int i = 0; i < blkid_partlist_numof_partitions(list); ++i) {
      blkid_partition partition = blkid_partlist_get_partition(list, i);
      const ByteRange range{kBlkidUnitBytes * blkid_partition_get_start(partition),
                            kBlkidUnitBytes * blkid_partition_get_size(partition)};
      if (blkid_parttable_get_parent(blkid_partition_get_table(partition)) != nullptr) {
        table.nested.push_back(range);
      } else if (!is_mbr) {
        table.partitions.push_back(range);
      }
    }
    return table;
  }

  // libblkid counts an MBR's places in 32 bits of 512 bytes, which wrap at 2 TiB on a disk with larger sectors.
  void add_mbr_partitions(PartitionTable& table) {
    for (const MbrEntry& entry : read_entries(file(), 0)) {
      if (entry.sectors == 0) continue;
      const ByteRange range = entry.range_from(0, table.sector_bytes);
      (entry.is_extended() ? table.reserved : table.partitions).push_back(range);
      if (entry.is_extended()) add_logical_partitions(table, range.offset_bytes);
    }
  }

  // They are a linked list of EBRs, which may lie anywhere on the disk.
  void add_logical_partitions(PartitionTable& table, uint64_t extended_at) {
    constexpr size_t kMostLinks = 256;  // Linux's limit of partitions on a disk.
    std::set<uint64_t> seen;
    for (uint64_t at = extended_at; seen.size() < kMostLinks && seen.insert(at).second;) {
      if (!image_) copy_.add({at, table.sector_bytes});
      const MbrEntries entries = read_entries(file(), at);
      for (const MbrEntry& entry : std::span(entries).first(2)) {
        if (entry.sectors != 0 && !entry.is_extended())
          table.partitions.push_back(entry.range_from(at, table.sector_bytes));
      }
      if (const auto* next = std::ranges::find_if(entries, &MbrEntry::is_extended); next != entries.end())
        at = next->range_from(extended_at, table.sector_bytes).offset_bytes;
    }
  }

  bool fits(const PartitionTable& table) const {
    const auto is_on_disk = [&](ByteRange range) { return range.end_bytes() <= disk_bytes_; };
    return std::ranges::all_of(table.partitions, is_on_disk) && std::ranges::all_of(table.reserved, is_on_disk);
  }

  // Orders the tables by `evidence`, then by the custom of starting at 1 MiB, then by the commoner sector size.
  void rank(std::vector<PartitionTable>& tables) {
    // A loop device says 512 unless it is told otherwise, so only another size means something.
    const uint32_t stated_bytes = blkid_probe_get_sectorsize(BlkidProbe(file()).get());
    for (PartitionTable& table : tables) {
      table.evidence = table.sector_bytes == stated_bytes && stated_bytes != kBlkidUnitBytes ? 1 : 0;
      for (const ByteRange partition : table.partitions) {
        table.evidence += holds_something(partition) ? 1 : 0;
        table.fills_disk = table.fills_disk || partition.end_bytes() + kMiB >= disk_bytes_;
      }
      for (const MbrEntry& entry : read_entries(file(), 0)) {
        const uint64_t offset_bytes = entry.range_from(0, table.sector_bytes).offset_bytes;
        if (entry.is_extended() && read_entries(file(), offset_bytes)[0].sectors != 0) table.evidence += 4;
      }
    }
    std::ranges::stable_sort(tables, std::greater(), [](const PartitionTable& table) {
      const auto first = std::ranges::min_element(table.partitions, {}, &ByteRange::offset_bytes);
      return std::pair(table.evidence, first != table.partitions.end() && first->offset_bytes == kMiB);
    });
  }

  // True if it starts with a file system or a volume that is known.
  bool holds_something(ByteRange part) {
    if (part.length_bytes == 0 || part.end_bytes() > disk_bytes_) return false;
    if (!image_) copy_.add({part.offset_bytes, 128 * kKiB});
    std::array<std::byte, sizeof(uint32_t)> magic{};
    if (file().read_at(part.offset_bytes, magic) == 0 && load<uint32_t>(magic) == kVolumeLabelMagic) return true;
    return blkid_do_fullprobe(BlkidProbe(file(), part).get()) == 0;
  }

  uint64_t disk_bytes_;
  SparseCopy copy_;
  Descriptor image_;
};

}  // namespace

std::vector<PartitionTable> read_partition_tables(Device& disk, const std::string& path) {
  return TableReader(disk, path).read_all();
}

}  // namespace hwfs::device
