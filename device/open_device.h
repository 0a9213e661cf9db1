// Turns the DEVICE argument, which every program takes, into a device.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "device/base/byte_range.h"
#include "device/device.h"

namespace hwfs::device {

struct SystemDescription;

// Formatting may make a drive whose size is in its settings, and an array out of blank devices; by force, out of any.
// A new array's labels are written with its first write, so nothing that exists is changed by opening it.
enum class Purpose { use, format, format_by_force };

struct OpenOptions {
  Access access = Access::read_write;
  std::optional<uint64_t> create_bytes;  // Make missing files, so that the device offers this much.
  Purpose purpose = Purpose::use;        // With `create_bytes`, it is to format.
  bool payload = true;                   // Without it, models take the same time but use no file and keep no bytes.
  // Where the volume starts, and so its multi-mount protection on NBD. None if the bytes are passed on to others.
  std::optional<uint64_t> volume_offset_bytes = 0;
  bool keep_cached = false;       // The caller has no cache, so an image should stay in the host's page cache.
  bool assumes_members = false;   // A stripe takes a device with no label for the member that it lacks.
  bool needs_known_end = false;   // A volume at an offset is refused, unless it is clear how much room it has.
  std::optional<ByteRange> part;  // All of an image that is to be locked; `open_system` sets it.
  // Whether a mirror may lack members, besides by `degraded=on`. If unset, it may for reading.
  std::optional<bool> degraded;
  std::string to_replace;  // A member that is left out if it is at odds with the others.

  bool is_formatting() const { return create_bytes || purpose != Purpose::use; }
  bool may_create() const { return is_formatting() && access == Access::read_write; }
};

// If it fails, it leaves no new file behind.
std::unique_ptr<Device> open_device(const std::string& name, const OpenOptions& options);
std::unique_ptr<Device> open_system(const SystemDescription& system, const OpenOptions& options);

// Throws what would stop a format of this size half way, when files have been made or drives replaced. Changes nothing.
void rehearse_format(const std::string& name, uint64_t size_bytes, bool by_force);

// A name for the same device that holds in any working directory.
std::string absolute_device_name(const std::string& name);

// The files and block devices that hold it, whether they exist or not.
std::vector<std::string> files_of(const std::string& name);

bool has_mirror(const std::string& name);

// True for a device that is empty whenever it is opened, such as a RAM disk.
bool is_volatile(const std::string& name);

}  // namespace hwfs::device
