// Phase-change memory, as ISPFS has it. It is addressed by the byte and written in place, so there is no sector, no
// erasing and no translation. Chips work in ranks, which take the addresses in turn, and the ranks of one controller
// share its bus.
#include "device/backing_store.h"
#include "device/pcm/mapped_image.h"
#include "device/ram_device.h"
#include "device/statistics.h"
#include "device/system/kinds.h"
#include "device/time/timed_device.h"

namespace hwfs::device {
namespace {

struct PcmParameters {
  uint64_t size_bytes = 0;
  uint32_t controllers = 2;
  uint32_t ranks_per_controller = 2;
  uint32_t chips_per_rank = 2;
  uint64_t interleave_bytes = 4 * kKiB;
  double bus_mb_per_s = 400;
  double read_mb_per_s = 150;
  double write_mb_per_s = 150;
  double read_latency_ns = 100;
  double write_latency_ns = 1000;
  uint32_t queue_depth = 32;
};

Parameters parameters_of(PcmParameters& pcm) {
  return {{"size", &pcm.size_bytes, 1, kLargestSizeBytes},
          {"controllers", &pcm.controllers, 1, 64},
          {"ranks_per_controller", &pcm.ranks_per_controller, 1, 64},
          {"chips_per_rank", &pcm.chips_per_rank, 1, 64},
          {"interleave", &pcm.interleave_bytes, 64, kGiB},
          {"bus_mb_per_s", &pcm.bus_mb_per_s, 0.1, 1e9},
          {"chip.read_mb_per_s", &pcm.read_mb_per_s, 0.1, 1e9},
          {"chip.write_mb_per_s", &pcm.write_mb_per_s, 0.1, 1e9},
          {"chip.read_latency_ns", &pcm.read_latency_ns, 0, 1e9},
          {"chip.write_latency_ns", &pcm.write_latency_ns, 0, 1e9},
          {"queue_depth", &pcm.queue_depth, 1, 1024}};
}

class Pcm final : public TimedDevice {
 public:
  Pcm(EventClock& clock, const PcmParameters& parameters, BackingStore cells)
      : TimedDevice(clock),
        parameters_(parameters),
        cells_(std::move(cells)),
        ranks_(size_t{parameters.controllers} * parameters.ranks_per_controller),
        buses_(parameters.controllers) {}

  Geometry geometry() const override { return {cells_.size_bytes(), parameters_.queue_depth}; }
  ConstBytes mapping() const override { return cells_.mapping(); }
  void grow(uint64_t size_bytes) override { cells_.grow(size_bytes); }

  void submit(const Request& request) override {
    const int error = cells_.perform(request);
    clock().at(schedule(request), [this, tag = request.tag, error] { complete(tag, error); });
  }

  void report(Statistics& statistics) const override {
    statistics.add("bus.use", use_of(buses_));
    statistics.add("chips.use", use_of(ranks_));
  }

 private:
  // Returns when the request ends. What is written is durable at once, so a flush takes no time.
  Time schedule(const Request& request) {
    Time end = clock().now();
    const bool reads = request.operation == Operation::read;
    if (!reads && request.operation != Operation::write) return end;
    const uint64_t stop = request.end_bytes();
    for (uint64_t at = request.offset_bytes; at < stop;) {
      const uint64_t turn = at / parameters_.interleave_bytes;
      const uint64_t next = std::min(stop, (turn + 1) * parameters_.interleave_bytes);
      end = std::max(end, access(turn % ranks_.size(), next - at, reads));
      at = next;
    }
    return end;
  }

  // The bytes cross the bus while the rank's chips, side by side, give or take them.
  Time access(size_t rank, uint64_t size_bytes, bool reads) {
    const Time latency = from_ns(reads ? parameters_.read_latency_ns : parameters_.write_latency_ns);
    const double chip_mb_per_s = reads ? parameters_.read_mb_per_s : parameters_.write_mb_per_s;
    const Time stream = transfer_time(size_bytes, chip_mb_per_s * parameters_.chips_per_rank);
    const Time chips_end = ranks_[rank].take_turn(clock().now(), latency + stream);
    Resource& bus = buses_[rank % buses_.size()];
    return std::max(chips_end, bus.take_turn(chips_end - stream, transfer_time(size_bytes, parameters_.bus_mb_per_s)));
  }

  double use_of(const std::vector<Resource>& parts) const {
    Time busy{};
    for (const Resource& part : parts) busy += part.busy_time(clock().now());
    return share(to_seconds(busy), to_seconds(clock().now()) * static_cast<double>(parts.size()));
  }

  PcmParameters parameters_;
  BackingStore cells_;
  std::vector<Resource> ranks_;
  std::vector<Resource> buses_;
};

BackingStore open_cells(const DeviceDescription& device, uint64_t set_bytes, const OpenOptions& options) {
  // Without payload it needs a mapping all the same, which stays zeros and takes no memory.
  if (!options.payload || device.path.empty()) {
    return BackingStore(std::make_unique<RamDevice>(size_in_memory(device, set_bytes, options)));
  }
  const auto create_bytes = set_bytes != 0 && options.may_create() ? set_bytes : options.create_bytes;
  return BackingStore(std::make_unique<MappedImage>(device.path, options.access, create_bytes));
}

std::unique_ptr<Device> open_pcm(const DeviceDescription& device, const OpenOptions& options, EventClock& clock) {
  const auto parameters = values_from<PcmParameters>(device.settings);
  return std::make_unique<Pcm>(clock, parameters, open_cells(device, parameters.size_bytes, options));
}

}  // namespace

const Kind& pcm_kind() {
  static constexpr Kind kKind{"pcm", Argument::optional_path, true, lend_defaults<PcmParameters>, open_pcm};
  return kKind;
}

}  // namespace hwfs::device
