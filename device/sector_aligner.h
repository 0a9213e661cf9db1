#pragma once

#include "device/device_wrapper.h"

namespace hwfs::device {

// Offers any alignment on a device that takes whole sectors only. Two requests may share a sector without
// overlapping, so one that covers part of a sector waits for all others, and runs alone.
class SectorAligner final : public DeviceWrapper {
 public:
  SectorAligner(std::unique_ptr<Device> inner, uint32_t sector_bytes)
      : DeviceWrapper(std::move(inner)), sector_(sector_bytes) {}

  void submit(const Request& request) override;
  Completion collect() override;
  std::optional<Completion> try_collect() override;

 private:
  Completion run_alone(const Request& request);
  Completion run_within_sector(const Request& request);
  Completion run(Request request, Tag tag);

  ByteVector sector_;
  uint32_t outstanding_ = 0;  // In the inner device.
  std::deque<Completion> ended_;
};

}  // namespace hwfs::device
