#pragma once

#include <array>
#include <memory>

#include "device/device.h"
#include "device/system/description.h"

namespace hwfs::device {

// The outside of every opened device. It owns the system's time, counts requests, and holds completions back while
// the system is paced.
class SystemDevice final : public Device {
 public:
  SystemDevice(const DeviceDescription& description, std::unique_ptr<Simulation> simulation,
               std::unique_ptr<Device> device);

  Geometry geometry() const override { return device_->geometry(); }
  void submit(const Request& request) override;
  Completion collect() override { return deliver(device_->collect()); }
  std::optional<Completion> try_collect() override;
  void add_descriptors(std::vector<int>& descriptors) const override { device_->add_descriptors(descriptors); }
  void prefetch(uint64_t offset_bytes, uint64_t length_bytes) override {
    device_->prefetch(offset_bytes, length_bytes);
  }
  ConstBytes mapping() const override { return device_->mapping(); }
  void grow(uint64_t size_bytes) override { device_->grow(size_bytes); }
  void report(Statistics& statistics) const override;
  Simulation* simulation() override { return is_timed_ ? simulation_.get() : nullptr; }
  Mirroring* mirroring() override { return device_->mirroring(); }

 private:
  struct Count {
    uint64_t requests = 0;
    uint64_t bytes = 0;
  };

  Completion deliver(const Completion& completion);

  std::string_view kind_;
  bool is_timed_;
  std::unique_ptr<Simulation> simulation_;
  std::unique_ptr<Device> device_;  // It uses the clock until it is gone.
  std::array<Count, 4> by_operation_;
  uint64_t errors_ = 0;
  uint64_t depth_ = 0;
  uint64_t greatest_depth_ = 0;
  uint64_t sum_of_depths_ = 0;
};

}  // namespace hwfs::device
