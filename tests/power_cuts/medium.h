// The devices that are cut. Each is the real one, over recorded disks in place of its files.
#pragma once

#include "device/time/event_clock.h"
#include "tests/power_cuts/recorder.h"

namespace hwfs::test {

struct Medium {
  // With `create_bytes`, the disks are empty, and it makes a device of that size.
  using Open = std::function<std::unique_ptr<device::Device>(Recorder&, device::EventClock&,
                                                             std::optional<uint64_t> create_bytes)>;
  std::string name;
  size_t disk_count = 1;
  Open open;
};

// "image", "raid0", "ssd" (full of data, so that it is always collecting), "ssd-trim" (told what is free), "flash", or
// "flash-full" (which starts full, and does not ask what is free).
Medium find_medium(std::string_view name);

// The same medium behind a wrapper that drops one flush in every `period`, and says that it is done.
Medium dropping_flushes(const Medium& medium, uint64_t period);

// A medium with its power on.
struct Powered {
  Powered(const Medium& medium, Disks disks, std::optional<uint64_t> create_bytes = std::nullopt)
      : recorder(std::move(disks)), device(medium.open(recorder, clock, create_bytes)) {}

  // Shuts the device down in good order.
  Disks switch_off();

  // How many pages the garbage collector has moved; 0 if there is none.
  uint64_t pages_collected() const;

  Recorder recorder;
  device::EventClock clock;
  std::unique_ptr<device::Device> device;
};

}  // namespace hwfs::test
