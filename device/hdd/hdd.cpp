// Puts a hard disk together: its image, the mechanics and the SATA interface.
#include "device/hdd/hard_disk.h"
#include "device/image/image_device.h"
#include "device/probe.h"
#include "device/ram_device.h"
#include "device/sata/host.h"
#include "device/system/kinds.h"

namespace hwfs::device {
namespace hdd {

static Parameters parameters_of(HddParameters& hdd) {
  return Parameters{{"size", &hdd.size_bytes, 1, kLargestSizeBytes},
                    {"controller.command_us", &hdd.command_us, 0, 1e6},
                    {"controller.write_buffer", &hdd.write_buffer_bytes, 0, 256 * kMiB},
                    {"controller.read_ahead", &hdd.read_ahead_bytes, 0, 256 * kMiB},
                    {"platter.capacity", &hdd.platter.capacity_bytes, kMiB, kLargestSizeBytes},
                    {"platter.rpm", &hdd.platter.rpm, 60, 1e6},
                    {"platter.outer_mb_per_s", &hdd.platter.outer_mb_per_s, 0.1, 1e6},
                    {"platter.inner_mb_per_s", &hdd.platter.inner_mb_per_s, 0.1, 1e6},
                    {"platter.track_seek_ms", &hdd.platter.track_seek_ms, 0, 1e4},
                    {"platter.full_seek_ms", &hdd.platter.full_seek_ms, 0, 1e4}} +
         parameters_of(hdd.sata);
}

namespace {

BackingStore open_store(const DeviceDescription& device, const HddParameters& hdd, const OpenOptions& options) {
  if (options.payload && !device.path.empty()) {
    auto create_bytes = options.create_bytes;
    if (hdd.size_bytes != 0 && options.may_create()) create_bytes = hdd.size_bytes;
    if (create_bytes) create_bytes = round_up(*create_bytes, sata::kSectorBytes);
    auto image = std::make_unique<ImageDevice>(device.path, options.access, create_bytes);
    // The drive shows whole sectors only, so nobody above can see that this is no image.
    const bool is_ragged = image->geometry().size_bytes % sata::kSectorBytes != 0;
    if (options.purpose == Purpose::format && is_ragged && !describe_foreign_contents(*image) &&
        looks_like_a_document(*image)) {
      refuse(EEXIST, "{} holds data; use -F to overwrite it", device.path);
    }
    return BackingStore(std::move(image));
  }
  const uint64_t size_bytes = round_up(size_in_memory(device, hdd.size_bytes, options), sata::kSectorBytes);
  return options.payload ? BackingStore(std::make_unique<RamDevice>(size_bytes)) : BackingStore(size_bytes);
}

std::unique_ptr<Device> open_hdd(const DeviceDescription& device, const OpenOptions& options, EventClock& clock) {
  const auto hdd = values_from<HddParameters>(device.settings);
  if (hdd.platter.full_seek_ms < hdd.platter.track_seek_ms) {
    refuse(EINVAL, "{}: platter.full_seek_ms ({}) cannot be less than platter.track_seek_ms ({})", device.place,
           hdd.platter.full_seek_ms, hdd.platter.track_seek_ms);
  }
  return sata::attach(clock, hdd.sata, std::make_unique<HardDisk>(clock, hdd, open_store(device, hdd, options)),
                      options.payload);
}

}  // namespace
}  // namespace hdd

const Kind& hdd_kind() {
  static constexpr Kind kKind{"hdd", Argument::optional_path, true, lend_defaults<hdd::HddParameters>, hdd::open_hdd};
  return kKind;
}

}  // namespace hwfs::device
