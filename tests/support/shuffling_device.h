#pragma once

#include <functional>
#include <random>

#include "device/ram_device.h"

namespace hwfs::test {

// A RAM disk that does its requests late and out of order, as a real queue may, and lets a test see or fail each one.
class ShufflingDevice final : public device::Device {
 public:
  explicit ShufflingDevice(uint64_t size_bytes) : memory_(size_bytes) {}

  device::Geometry geometry() const override { return {memory_.geometry().size_bytes, 8, 128 * kKiB}; }

  void submit(const device::Request& request) override {
    waiting_.push_back(request);
    most_outstanding = std::max(most_outstanding, waiting_.size());
  }

  device::Completion collect() override {
    std::swap(waiting_.at(random_() % waiting_.size()), waiting_.back());
    const device::Request request = waiting_.back();
    waiting_.pop_back();
    if (const int error = on_request(request)) return {request.tag, error};
    memory_.submit(request);
    return memory_.collect();
  }

  // A request ends only when it is waited for.
  std::optional<device::Completion> try_collect() override { return std::nullopt; }

  // Returns the errno value to fail the request with, or 0.
  std::function<int(const device::Request&)> on_request = [](const device::Request&) { return 0; };
  size_t most_outstanding = 0;

 private:
  device::RamDevice memory_;
  std::vector<device::Request> waiting_;
  std::minstd_rand random_{1};
};

}  // namespace hwfs::test
