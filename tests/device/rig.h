// Ways to drive a device in a test, and to see what it did.
#pragma once

#include <random>
#include <string>

#include "device/open_device.h"
#include "tests/support/statistic.h"

namespace hwfs::test {

using device::Device;
using device::Request;

inline Bytes writable(std::string& text) { return std::as_writable_bytes(std::span(text)); }

void write_at(Device& device, uint64_t offset_bytes, const std::string& bytes);
std::string read_at(Device& device, uint64_t offset_bytes, uint64_t length_bytes);
void run(Device& device, const Request& request);

double now_seconds(Device& device);

// What opening says is wrong, or "".
std::string refusal(const std::string& name, const device::OpenOptions& options = {});

// Random reads, writes, discards and flushes at any alignment, with the queue as full as it goes. `contents` is what
// the device holds, before and after.
void exercise(Device& device, std::string& contents, uint64_t seed, int rounds);

struct Load {
  device::Operation operation;
  uint64_t request_bytes;
  uint64_t requests;
  uint32_t depth = 1;
  bool random = false;
  uint64_t span_bytes = 0;  // 0 is the whole device.
  uint64_t seed = 1;
};

// For a device without payload. Returns the modelled seconds, a last flush included if it wrote.
double time_load(Device& device, const Load& load);
double mb_per_s(Device& device, const Load& load);

inline std::unique_ptr<Device> open_hollow(const std::string& name) {
  return device::open_device(name, {.payload = false});
}

}  // namespace hwfs::test
