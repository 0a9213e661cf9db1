#include "device/system/system_device.h"

#include "device/system/kinds.h"

namespace hwfs::device {

SystemDevice::SystemDevice(const DeviceDescription& description, std::unique_ptr<Simulation> simulation,
                           std::unique_ptr<Device> device)
    : kind_(description.kind->name),
      is_timed_(description.is_timed()),
      simulation_(std::move(simulation)),
      device_(std::move(device)) {}

void SystemDevice::submit(const Request& request) {
  Count& count = by_operation_[static_cast<size_t>(request.operation)];
  ++count.requests;
  count.bytes += request.length_bytes;
  sum_of_depths_ += ++depth_;
  greatest_depth_ = std::max(greatest_depth_, depth_);
  device_->submit(request);
}

std::optional<Completion> SystemDevice::try_collect() {
  const std::optional<Completion> completion = device_->try_collect();
  return completion ? std::optional(deliver(*completion)) : std::nullopt;
}

Completion SystemDevice::deliver(const Completion& completion) {
  --depth_;
  if (completion.error != 0) ++errors_;
  if (Pacer* pacer = simulation_->pacer()) pacer->keep_pace();
  return completion;
}

void SystemDevice::report(Statistics& statistics) const {
  statistics.add("kind", std::string(kind_));
  if (is_timed_) simulation_->report(statistics);
  constexpr std::array kOperations = {"read", "write", "flush", "discard"};
  uint64_t requests = 0;
  for (size_t i = 0; i < kOperations.size(); ++i) {
    statistics.add(fmt::format("requests.{}", kOperations[i]), by_operation_[i].requests);
    requests += by_operation_[i].requests;
    if (static_cast<Operation>(i) != Operation::flush) {
      statistics.add(fmt::format("bytes.{}", kOperations[i]), by_operation_[i].bytes);
    }
  }
  statistics.add("requests.failed", errors_);
  statistics.add("queue_depth.limit", uint64_t{geometry().queue_depth});
  statistics.add("queue_depth.greatest", greatest_depth_);
  statistics.add("queue_depth.mean", share(static_cast<double>(sum_of_depths_), static_cast<double>(requests)));
  device_->report(statistics);
}

}  // namespace hwfs::device
