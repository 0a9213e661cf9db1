#include "device/open_device.h"

#include <filesystem>

#include "core/base/size.h"
#include "device/image/image_device.h"
#include "device/ram_device.h"

namespace hwfs::device {
namespace {

constexpr std::string_view kRamPrefix = "ram:";

// "nfs:x" is more likely a mistaken kind of device than a file, so such a file must be named "./nfs:x".
void refuse_unknown_kind(const std::string& name) {
  const size_t colon = name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789+");
  if (colon == 0 || colon == std::string::npos || name[colon] != ':') return;
  refuse(EINVAL, "'{}' is not a kind of device; use ram:SIZE or a path, and write ./{} for a file of that name",
         name.substr(0, colon + 1), name);
}

}  // namespace

std::unique_ptr<Device> open_device(const std::string& name, const OpenOptions& options) {
  if (name.empty()) refuse(EINVAL, "the device's name is empty; name an image file or a block device");
  if (is_volatile(name)) return std::make_unique<RamDevice>(parse_size(name.substr(kRamPrefix.size())));
  refuse_unknown_kind(name);
  return std::make_unique<ImageDevice>(name, options.access, options.create_bytes);
}

std::string absolute_device_name(const std::string& name) {
  return is_volatile(name) ? name : std::filesystem::weakly_canonical(std::filesystem::absolute(name)).string();
}

bool is_volatile(const std::string& name) { return name.starts_with(kRamPrefix); }

}  // namespace hwfs::device
