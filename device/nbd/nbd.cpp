// NBD servers: a kind of device for each scheme of URI.
#include "device/nbd/export_device.h"
#include "device/nbd/streaming_device.h"
#include "device/sector_aligner.h"
#include "device/system/kinds.h"

namespace hwfs::device {
namespace nbd {
namespace {

struct ExportParameters {
  double timeout_s = 30;
  double lease_s = 5;
};

Parameters parameters_of(ExportParameters& values) {
  return {{"timeout_s", &values.timeout_s, 0.1, 86'400}, {"lease_s", &values.lease_s, 0.1, 600}};
}

std::unique_ptr<Device> open_export(const DeviceDescription& description, const OpenOptions& options,
                                    EventClock& /*clock*/) {
  if (!options.payload) refuse(EINVAL, "{} is a real NBD server, not a model; name a model", description.uri);
  const auto parameters = values_from<ExportParameters>(description.settings);
  auto remote = std::make_unique<ExportDevice>(description.uri, options, Seconds(parameters.timeout_s),
                                               Seconds(parameters.lease_s));
  const uint32_t block_bytes = remote->block_bytes();
  auto aligned = std::make_unique<SectorAligner>(std::move(remote), block_bytes);
  // Without multi-mount protection there may be another writer, so nothing can be cached.
  if (!options.volume_offset_bytes) return aligned;
  return std::make_unique<StreamingDevice>(std::move(aligned), options.access);
}

constexpr Kind kind_for(std::string_view scheme) {
  return {scheme, Argument::uri, false, lend_defaults<ExportParameters>, open_export};
}

}  // namespace
}  // namespace nbd

std::span<const Kind, 4> nbd_kinds() {
  static constexpr std::array kKinds = {nbd::kind_for("nbd"), nbd::kind_for("nbds"), nbd::kind_for("nbd+unix"),
                                        nbd::kind_for("nbds+unix")};
  return kKinds;
}

}  // namespace hwfs::device
