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
  uint64_t sector_bytes = 512;  // A cut garbles whole ones.
  size_t copies = 1;            // So many disks in a row make a mirror.
};

// "image", "raid0", "ssd" (full of data, so that it is always collecting), "ssd-trim" (told what is free), "flash", or
// "flash-full" (which starts full, and does not ask what is free). The mirrors are "raid1", "raid1-three", and
// "raid10", which stripes over two.
Medium find_medium(std::string_view name);

// A drive or board whose file is of version 1, and cannot be upgraded.
Medium find_version_1_medium(std::string_view name);

// The same medium behind a wrapper that drops one flush in every `period`, and says that it is done.
Medium dropping_flushes(const Medium& medium, uint64_t period);

// The same medium behind a wrapper that says that each write has ended as it passes it on. A flush can then overtake
// the writes that it should cover, as if a commit did not wait for them.
Medium with_hasty_writes(const Medium& medium);

// The same mirror behind a wrapper that drops the writes that are for these copies, and says that they are done.
Medium dropping_writes_to(const Medium& medium, bool (*is_dropped)(device::CopyNumber));

// Gives a disk back to its mirror, as `hwfs replace` does.
void readmit(device::Device& device, Recorder& recorder, size_t disk);

// A medium with its power on.
struct Powered {
  Powered(const Medium& medium, Disks disks, std::optional<uint64_t> create_bytes = std::nullopt)
      : copies(medium.copies), recorder(std::move(disks)), device(medium.open(recorder, clock, create_bytes)) {}

  // Shuts the device down in good order.
  Disks switch_off();

  // How many pages the garbage collector has moved; 0 if there is none.
  uint64_t pages_collected() const;

  size_t copies;
  Recorder recorder;
  device::EventClock clock;
  std::unique_ptr<device::Device> device;
};

}  // namespace hwfs::test
