// A RAM disk behind a memory controller that serves one request at a time: a latency, then a burst.
#include "device/backing_store.h"
#include "device/ram_device.h"
#include "device/statistics.h"
#include "device/system/kinds.h"
#include "device/time/timed_device.h"

namespace hwfs::device {
namespace {

struct Ddr2Parameters {
  uint64_t size_bytes = 0;
  double read_latency_ns = 220;
  double write_latency_ns = 90;
  double mb_per_s = 1600;
  uint32_t queue_depth = 1;
};

Parameters parameters_of(Ddr2Parameters& ddr2) {
  return {{"size", &ddr2.size_bytes, 1, kLargestSizeBytes},
          {"read_latency_ns", &ddr2.read_latency_ns, 0, 1e9},
          {"write_latency_ns", &ddr2.write_latency_ns, 0, 1e9},
          {"mb_per_s", &ddr2.mb_per_s, 0.1, 1e12},
          {"queue_depth", &ddr2.queue_depth, 1, 1024}};
}

class Ddr2Disk final : public TimedDevice {
 public:
  Ddr2Disk(EventClock& clock, const Ddr2Parameters& parameters, BackingStore memory)
      : TimedDevice(clock), parameters_(parameters), memory_(std::move(memory)) {}

  Geometry geometry() const override { return {memory_.size_bytes(), parameters_.queue_depth}; }

  void submit(const Request& request) override {
    const int error = memory_.perform(request);
    clock().at(bus_.take_turn(clock().now(), service_time(request)),
               [this, tag = request.tag, error] { complete(tag, error); });
  }

  void report(Statistics& statistics) const override {
    statistics.add("bus.use", share(to_seconds(bus_.busy_time(clock().now())), to_seconds(clock().now())));
  }

 private:
  Time service_time(const Request& request) const {
    const bool reads = request.operation == Operation::read;
    if (!reads && request.operation != Operation::write) return {};
    return from_ns(reads ? parameters_.read_latency_ns : parameters_.write_latency_ns) +
           transfer_time(request.length_bytes, parameters_.mb_per_s);
  }

  Ddr2Parameters parameters_;
  BackingStore memory_;
  Resource bus_;
};

std::unique_ptr<Device> open_ddr2(const DeviceDescription& device, const OpenOptions& options, EventClock& clock) {
  const auto parameters = values_from<Ddr2Parameters>(device.settings);
  const uint64_t size_bytes = size_in_memory(device, parameters.size_bytes, options);
  return std::make_unique<Ddr2Disk>(
      clock, parameters,
      options.payload ? BackingStore(std::make_unique<RamDevice>(size_bytes)) : BackingStore(size_bytes));
}

}  // namespace

const Kind& ddr2_kind() {
  static constexpr Kind kKind{"ddr2", Argument::size, true, lend_defaults<Ddr2Parameters>, open_ddr2};
  return kKind;
}

}  // namespace hwfs::device
