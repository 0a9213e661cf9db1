#include "device/partition.h"

#include "core/base/size.h"
#include "device/device_wrapper.h"
#include "device/probe.h"

namespace hwfs::device {
namespace {

class Partition final : public DeviceWrapper {
 public:
  Partition(std::unique_ptr<Device> disk, uint64_t offset_bytes, std::optional<uint64_t> limit_bytes, bool may_grow)
      : DeviceWrapper(std::move(disk)), offset_bytes_(offset_bytes), limit_bytes_(limit_bytes), may_grow_(may_grow) {}

  Geometry geometry() const override {
    Geometry geometry = DeviceWrapper::geometry();
    geometry.size_bytes = std::min(geometry.size_bytes - offset_bytes_, limit_bytes_.value_or(UINT64_MAX));
    return geometry;
  }

  void submit(const Request& request) override {
    require(request.offset_bytes + request.length_bytes <= geometry().size_bytes);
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
    if (size_bytes <= geometry().size_bytes) return;
    if (size_bytes > limit_bytes_.value_or(UINT64_MAX) || !may_grow_) {
      refuse(ENOSPC, "the partition is smaller than {}; give at most {}, or enlarge it first", format_size(size_bytes),
             format_exact_size(geometry().size_bytes));
    }
    DeviceWrapper::grow(offset_bytes_ + size_bytes);
  }

 private:
  uint64_t offset_bytes_;
  std::optional<uint64_t> limit_bytes_;
  bool may_grow_;  // By making the disk longer, which would displace the copy of a partition table.
};

[[noreturn]] void refuse_stray_offset(uint64_t offset_bytes, const std::vector<Span>& partitions) {
  std::string starts;
  for (const Span& partition : partitions)
    starts += (starts.empty() ? "" : ", ") + format_exact_size(partition.offset_bytes);
  refuse(EINVAL, "no partition starts at offset={}, but at {}; use one of those, or give sizelimit= as well",
         offset_bytes, starts);
}

}  // namespace

std::unique_ptr<Device> open_partition(std::unique_ptr<Device> disk, const std::string& path, uint64_t offset_bytes,
                                       uint64_t limit_bytes, const OpenOptions& options) {
  if (const uint64_t disk_bytes = disk->geometry().size_bytes; offset_bytes >= disk_bytes) {
    refuse(EINVAL, "offset={} is past the end of the disk, which has {} bytes; check it", offset_bytes, disk_bytes);
  }
  const std::vector<Span> partitions = find_partitions(*disk, path);
  const auto listed = std::ranges::find(partitions, offset_bytes, &Span::offset_bytes);
  std::optional<uint64_t> limit;
  if (listed != partitions.end()) limit = listed->length_bytes;
  if (limit_bytes != 0) limit = std::min(limit_bytes, limit.value_or(UINT64_MAX));
  // fdisk lists sectors, which are easily given for bytes.
  const bool is_sector = std::ranges::count(partitions, offset_bytes * 512, &Span::offset_bytes) > 0;
  if (!limit && !partitions.empty() && (options.is_formatting() || options.needs_known_end || is_sector))
    refuse_stray_offset(offset_bytes, partitions);
  if (!limit && options.needs_known_end) {
    refuse(EINVAL, "no partition table says what follows the volume at offset={}; add sizelimit= with the room it has",
           offset_bytes);
  }
  return std::make_unique<Partition>(std::move(disk), offset_bytes, limit, partitions.empty());
}

}  // namespace hwfs::device
