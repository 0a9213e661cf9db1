#include "device/partition.h"

#include "device/base/size.h"
#include "device/device_wrapper.h"
#include "device/partition_table.h"
#include "device/probe.h"
#include "device/request_queue.h"
#include "device/volume_headers.h"

namespace hwfs::device {
namespace {

struct Room {
  uint64_t limit_bytes;
  bool may_grow;  // By making the disk longer, which would displace the copy of a partition table.
};

class Partition final : public DeviceWrapper {
 public:
  // `find_room` is asked again before the partition grows.
  Partition(std::unique_ptr<Device> disk, uint64_t offset_bytes, Room room, std::function<Room(Device&)> find_room)
      : DeviceWrapper(std::move(disk)), offset_bytes_(offset_bytes), room_(room), find_room_(std::move(find_room)) {}

  Geometry geometry() const override {
    Geometry geometry = DeviceWrapper::geometry();
    geometry.size_bytes = std::min(geometry.size_bytes - offset_bytes_, room_.limit_bytes);
    return geometry;
  }

  void submit(const Request& request) override {
    require(request.end_bytes() <= geometry().size_bytes);
    Request moved = request;
    if (request.operation != Operation::flush) moved.offset_bytes += offset_bytes_;
    DeviceWrapper::submit(moved);
  }

  void prefetch(uint64_t offset_bytes, uint64_t length_bytes) override {
    DeviceWrapper::prefetch(offset_bytes_ + offset_bytes, length_bytes);
  }

  ConstBytes mapping() const override {
    const ConstBytes disk = inner().mapping();
    return disk.empty() ? disk : disk.subspan(offset_bytes_, geometry().size_bytes);
  }

  void grow(uint64_t size_bytes) override {
    DeviceWrapper::grow(0);
    const Room room = find_room_(inner());
    if (room.limit_bytes >= room_.limit_bytes) room_ = room;
    if (size_bytes <= geometry().size_bytes && size_bytes <= room.limit_bytes) return;
    if (size_bytes > room.limit_bytes || !room.may_grow) {
      refuse(ENOSPC, "the partition is smaller than {}; give at most {}, or enlarge it first", format_size(size_bytes),
             format_exact_size(geometry().size_bytes));
    }
    DeviceWrapper::grow(offset_bytes_ + size_bytes);
  }

 private:
  uint64_t offset_bytes_;
  Room room_;
  std::function<Room(Device&)> find_room_;
};

// What the user asks for.
struct Placement {
  uint64_t offset_bytes;
  std::optional<uint64_t> limit_bytes;
  uint64_t volume_bytes;  // Of the volume that is there now, or 0.
  bool takes_space;       // It is to be formatted or resized.
};

// As the labels and commit records at this offset give it; 0 if there is no volume.
uint64_t stored_volume_bytes(Device& disk, uint64_t start_bytes) {
  const auto header_at = [&](uint64_t offset_bytes) {
    ByteVector bytes(kVolumeHeaderBytes);
    if (start_bytes + offset_bytes + bytes.size() > disk.geometry().size_bytes) return bytes;
    // The layers above deal with a header that cannot be read.
    RequestQueue queue(disk);
    queue.outcome(queue.start(Request::read(start_bytes + offset_bytes, bytes)));
    return bytes;
  };
  for (const uint64_t label_offset_bytes : {uint64_t{0}, kSecondHeadersOffsetBytes}) {
    const ByteVector label = header_at(label_offset_bytes);
    if (!is_sealed(label, kVolumeLabelMagic)) continue;
    const uint64_t stride_bytes = std::max<uint64_t>(load<uint32_t>(label, kLabelBlockSizeAt), kVolumeHeaderBytes);
    auto size_bytes = load<uint64_t>(label, kLabelVolumeSizeAt);
    for (const uint64_t headers_offset_bytes : {uint64_t{0}, kSecondHeadersOffsetBytes}) {
      const ByteVector record = header_at(headers_offset_bytes + 2 * stride_bytes);
      if (is_sealed(record, kCommitRecordMagic) && load<Uuid>(record, kRecordUuidAt) == load<Uuid>(label, kLabelUuidAt))
        size_bytes = std::max(size_bytes, load<uint64_t>(record, kRecordVolumeSizeAt));
    }
    return size_bytes;
  }
  return 0;
}

std::optional<ByteRange> partition_at(const PartitionTable& table, uint64_t offset_bytes) {
  for (const auto* ranges : {&table.partitions, &table.nested}) {
    if (const auto found = std::ranges::find(*ranges, offset_bytes, &ByteRange::offset_bytes); found != ranges->end())
      return *found;
  }
  return std::nullopt;
}

std::optional<ByteRange> range_around(const std::vector<ByteRange>& ranges, uint64_t offset_bytes) {
  const auto found = std::ranges::find_if(ranges, [&](ByteRange range) { return range.contains(offset_bytes); });
  return found == ranges.end() ? std::nullopt : std::optional(*found);
}

// How many bytes from the offset belong to nothing else: up to the end of its partition, or to whatever comes next.
uint64_t room_at(const PartitionTable& table, uint64_t offset_bytes) {
  std::optional<ByteRange> own = partition_at(table, offset_bytes);
  if (!own) own = range_around(table.partitions, offset_bytes);
  if (!own && range_around(table.reserved, offset_bytes)) return 0;
  uint64_t end_bytes = own ? own->end_bytes() : UINT64_MAX;
  for (const auto* ranges : {&table.partitions, &table.reserved}) {
    for (const ByteRange other : *ranges) {
      if (other.offset_bytes > offset_bytes) end_bytes = std::min(end_bytes, other.offset_bytes);
    }
  }
  return end_bytes - offset_bytes;
}

// A sizelimit, or a volume, of just a partition's length shows which sector size is meant.
bool confirms(const Placement& placement, const PartitionTable& table) {
  constexpr uint64_t kLargestBlockBytes = 64 * kKiB;
  const std::optional<ByteRange> partition = partition_at(table, placement.offset_bytes);
  if (!partition) return false;
  return placement.limit_bytes == partition->length_bytes ||
         (placement.volume_bytes != 0 && partition->length_bytes - placement.volume_bytes < kLargestBlockBytes);
}

// The partition table with the likeliest sector size, unless another size would put the volume's end elsewhere and
// nothing on the disk tells them apart.
const PartitionTable& choose_table(const std::vector<PartitionTable>& tables, const Placement& placement) {
  const auto confirmed = std::ranges::find_if(tables, [&](const auto& table) { return confirms(placement, table); });
  if (confirmed != tables.end() && (confirmed->evidence > 0 || tables[0].evidence == 0)) return *confirmed;
  if (!placement.takes_space) return tables[0];
  const std::optional<ByteRange> likeliest = partition_at(tables[0], placement.offset_bytes);
  for (const PartitionTable& rival : std::span(tables).subspan(1)) {
    const std::optional<ByteRange> partition = partition_at(rival, placement.offset_bytes);
    if (!partition || rival.evidence < tables[0].evidence) continue;
    const uint64_t wanted_bytes = placement.limit_bytes.value_or(UINT64_MAX);
    if (likeliest && std::min(likeliest->length_bytes, wanted_bytes) <= partition->length_bytes) continue;
    // Filling the disk is evidence only for 4 KiB sectors. Smaller multiples arise by chance, as an image is often
    // doubled.
    if (!likeliest && rival.fills_disk && rival.sector_bytes == 4 * kKiB) return rival;
    if (!likeliest && placement.limit_bytes) continue;
    refuse(EINVAL,
           "an MBR does not state its sector size: at offset={} it has {} if that is {} bytes, and one of {} if it is "
           "{}; see which is right with 'fdisk -l -b', and give that length as sizelimit=",
           placement.offset_bytes,
           likeliest ? "a partition of " + format_exact_size(likeliest->length_bytes) : "no partition",
           tables[0].sector_bytes, format_exact_size(partition->length_bytes), rival.sector_bytes);
  }
  return tables[0];
}

// For an offset at which no partition starts.
void check_stray_offset(const PartitionTable& table, const Placement& placement) {
  const uint64_t offset_bytes = placement.offset_bytes;
  // fdisk lists sectors, which are easily given for bytes.
  const bool is_sector = placement.volume_bytes == 0 && partition_at(table, offset_bytes * table.sector_bytes);
  const bool is_in_partition = range_around(table.partitions, offset_bytes).has_value();
  const bool is_free = !is_in_partition && !range_around(table.reserved, offset_bytes);
  if (placement.takes_space && is_free && placement.limit_bytes) return;
  if (!placement.takes_space && (!is_sector || placement.limit_bytes)) return;
  if (table.is_damaged) {
    refuse(EINVAL,
           "both copies of the disk's GPT are damaged, or the disk was cut short, so nothing says what follows "
           "offset={}; restore the table, or add sizelimit= with the partition's length",
           offset_bytes);
  }
  std::string starts;
  for (const ByteRange& partition : table.partitions)
    starts += (starts.empty() ? ", but at " : ", ") + format_exact_size(partition.offset_bytes);
  refuse(EINVAL, "no partition starts at offset={}{}, and it lies in {}; {}{}", offset_bytes, starts,
         is_free           ? "free space"
         : is_in_partition ? "another partition"
                           : "the partition table's own space",
         starts.empty() ? "add a partition" : "use one of those", is_free ? ", or give sizelimit= as well" : "");
}

// A volume that is longer than its room can be read, but a write could land in a neighbour.
uint64_t usable_bytes(const PartitionTable& table, const Placement& placement, const OpenOptions& options) {
  if (!partition_at(table, placement.offset_bytes)) check_stray_offset(table, placement);
  const uint64_t room_bytes = room_at(table, placement.offset_bytes);
  if (options.is_formatting() || placement.volume_bytes <= room_bytes) return room_bytes;
  if (options.access == Access::read_only) return placement.volume_bytes;
  refuse(EROFS,
         "the volume at offset={} is {} longer than the partition table leaves room for, so a write could destroy what "
         "follows; to copy its files out, use 'hwfs get' or mount it with -o ro",
         placement.offset_bytes, format_size(placement.volume_bytes - room_bytes));
}

// Without a table, the offset may be in the middle of something that takes the whole disk.
void refuse_if_covered(Device& disk, uint64_t offset_bytes) {
  std::optional<std::string> contents = describe_foreign_contents(disk);
  if (!contents && stored_volume_bytes(disk, 0) > offset_bytes) contents = "an HWFS volume";
  if (contents) {
    refuse(EEXIST, "the disk has no partition table, and offset={} lies in {}; check the path and the offset",
           offset_bytes, *contents);
  }
}

Room find_room(Device& disk, const std::string& path, uint64_t offset_bytes, uint64_t limit_bytes,
               const OpenOptions& options) {
  std::optional<uint64_t> limit = limit_bytes != 0 ? std::optional(limit_bytes) : std::nullopt;
  const std::vector<PartitionTable> tables = read_partition_tables(disk, path);
  if (!tables.empty()) {
    const Placement placement{offset_bytes, limit, stored_volume_bytes(disk, offset_bytes),
                              options.is_formatting() || options.needs_known_end};
    limit = std::min(limit.value_or(UINT64_MAX), usable_bytes(choose_table(tables, placement), placement, options));
  } else if (!limit && options.needs_known_end) {
    refuse(EINVAL, "no partition table says what follows the volume at offset={}; add sizelimit= with the room it has",
           offset_bytes);
  } else if (offset_bytes != 0 && options.is_formatting() && options.purpose != Purpose::format_by_force) {
    refuse_if_covered(disk, offset_bytes);
  }
  return {limit.value_or(UINT64_MAX), tables.empty()};
}

}  // namespace

std::unique_ptr<Device> open_partition(std::unique_ptr<Device> disk, const std::string& path, uint64_t offset_bytes,
                                       uint64_t limit_bytes, const OpenOptions& options) {
  if (const uint64_t disk_bytes = disk->geometry().size_bytes; offset_bytes >= disk_bytes) {
    refuse(EINVAL, "offset={} is past the end of the disk, which has {} bytes; check it", offset_bytes, disk_bytes);
  }
  OpenOptions to_grow = options;
  to_grow.needs_known_end = !options.is_formatting();
  const Room room = find_room(*disk, path, offset_bytes, limit_bytes, options);
  return std::make_unique<Partition>(std::move(disk), offset_bytes, room, [=](Device& whole) {
    return find_room(whole, path, offset_bytes, limit_bytes, to_grow);
  });
}

}  // namespace hwfs::device
