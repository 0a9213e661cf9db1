#include "tools/compare/readings.h"

#include <fcntl.h>
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>

#include <fstream>

#include "core/cli/json.h"
#include "core/cli/mount_status.h"
#include "device/base/descriptor.h"
#include "tools/compare/mount.h"

namespace hwfs::compare {
namespace {

std::optional<uint64_t> count_at(const std::string& json, const char* key) {
  const Json object = try_parse_json(json);
  if (!object.contains(key) || !object[key].is_number_unsigned()) return std::nullopt;
  return object[key].get<uint64_t>();
}

std::optional<uint64_t> block_device_flushes(dev_t device) {
  constexpr int kFlushField = 16;
  std::ifstream fields(fmt::format("/sys/dev/block/{}:{}/stat", major(device), minor(device)));
  uint64_t value = 0;
  for (int i = 0; i < kFlushField; ++i) fields >> value;
  return fields ? std::optional(value) : std::nullopt;
}

void add_flash_work(const Json& device, DeviceWork& work) {
  const Json::json_pointer sent("/controller/bytes_written");
  if (device.contains("write_amplification") && device.contains(sent)) {
    work.flash_host_bytes += device.at(sent).get<uint64_t>();
    work.flash_programmed_bytes += device.at(sent).get<double>() * device.at("write_amplification").get<double>();
  }
  for (const Json& member : device.value("members", Json::array())) add_flash_work(member, work);
}

}  // namespace

DeviceWork read_device_work(const std::string& json) try {
  const Json device = parse_json(json).at("device");
  DeviceWork work{.busy_seconds = device.at("busy_seconds"),
                  .read_bytes = device.at("bytes").at("read"),
                  .written_bytes = device.at("bytes").at("write")};
  for (const char* operation : {"read", "write", "flush", "discard"})
    work.requests += device.at("requests").at(operation).get<uint64_t>();
  add_flash_work(device, work);
  return work;
} catch (const Json::exception& error) {
  fail_io(EIO, "cannot understand the model's statistics: {}", error.what());
}

Cost read_fio_report(const std::string& json, uint64_t expected_bytes) try {
  // Notes may come before the report.
  const Json report = parse_json(json.substr(std::min(json.find('{'), json.size())));
  Cost cost;
  uint64_t moved_bytes = 0;
  for (const Json& job : report.at("jobs")) {
    // fio counts whole milliseconds, and a time of zero would leave no ratio.
    const double seconds = std::max(1.0, job.at("job_runtime").get<double>()) / 1000;
    cost.seconds = std::max(cost.seconds, seconds);
    cost.cpu_seconds += seconds * (job.at("usr_cpu").get<double>() + job.at("sys_cpu").get<double>()) / 100;
    for (const char* direction : {"read", "write"}) moved_bytes += job.at(direction).at("io_bytes").get<uint64_t>();
  }
  if (moved_bytes != expected_bytes) fail_io(EIO, "fio moved {} bytes instead of {}", moved_bytes, expected_bytes);
  return cost;
} catch (const Json::exception& error) {
  fail_io(EIO, "cannot understand fio's report: {}", error.what());
}

std::optional<uint64_t> count_flushes(const std::string& mount_point) {
  std::string status(64 * kKiB, '\0');
  const ssize_t length = getxattr(mount_point.c_str(), kStatusAttribute, status.data(), status.size());
  if (length > 0) return count_at(status.substr(0, length), "flushes");
  // btrfs gives its files a device number of their own, so the mount table is asked. FUSE's source may be any text.
  const std::optional<MountEntry> mount = find_mount(mount_point);
  struct stat source{};
  if (!mount || mount->type == "fuse" || mount->type.starts_with("fuse.")) return std::nullopt;
  if (stat(mount->source.c_str(), &source) != 0 || !S_ISBLK(source.st_mode)) return std::nullopt;
  return block_device_flushes(source.st_rdev);
}

std::optional<uint64_t> count_fragments(const std::string& path) {
  constexpr uint32_t kBatch = 1024;
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  ByteVector buffer(sizeof(fiemap) + kBatch * sizeof(fiemap_extent));
  auto* map = reinterpret_cast<fiemap*>(buffer.data());
  map->fm_length = FIEMAP_MAX_OFFSET;
  map->fm_extent_count = kBatch;
  uint64_t fragments = 0;
  // FIEMAP may report one contiguous range as several extents.
  uint64_t run_end = UINT64_MAX;
  do {
    if (ioctl(file.get(), FS_IOC_FIEMAP, map) != 0) return std::nullopt;
    for (const fiemap_extent& extent : std::span(&map->fm_extents[0], map->fm_mapped_extents)) {
      if (extent.fe_physical != run_end) ++fragments;
      run_end = extent.fe_physical + extent.fe_length;
      map->fm_start = extent.fe_logical + extent.fe_length;
    }
  } while (map->fm_mapped_extents == kBatch);
  return fragments;
}

std::optional<uint64_t> read_hwfs_fragments(const std::string& json) { return count_at(json, "fragments"); }

}  // namespace hwfs::compare
