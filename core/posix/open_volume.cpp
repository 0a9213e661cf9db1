#include "core/posix/open_volume.h"

#include <unistd.h>

#include "core/posix/make_volume.h"
#include "core/volume/labels.h"
#include "core/volume/traces.h"
#include "device/probe.h"

namespace hwfs::posix {

Error about_device(const std::string& device_name, const Error& error) {
  const char* way_out = error.kind() == ErrorKind::damage ? "; run fsck.hwfs on it" : "";
  return {error.kind(), error.code(), fmt::format("{}: {}{}", device_name, error.what(), way_out)};
}

std::unique_ptr<device::Device> open_formatted(const std::string& device_name, const device::OpenOptions& options,
                                               format::Profile profile) {
  if (!device::is_volatile(device_name)) return device::open_device(device_name, options);
  std::unique_ptr<device::Device> device = device::open_device(device_name, {.access = device::Access::read_write});
  format::VolumePlan plan = default_plan(device->geometry().size_bytes);
  plan.profile = profile;
  on_device(device_name, [&] { make_volume(*device, format::plan_label(plan)); });
  return device;
}

format::VolumePlan default_plan(uint64_t size_bytes) {
  return {.size_bytes = size_bytes,
          .uuid = random_uuid(),
          .owner_uid = getuid(),
          .owner_gid = getgid(),
          .created_seconds = current_time().seconds};
}

void refuse_if_occupied(device::Device& device, const std::string& name) {
  std::optional<std::string> contents = device::describe_foreign_contents(device);
  if (!contents && volume::has_label(device)) contents = "an HWFS volume";
  if (!contents && !volume::find_traces(device, volume::kUsualTraceBytes, volume::Search::for_first).empty())
    contents = "the remains of an HWFS volume, whose files fsck.hwfs may bring back";
  if (!contents && device::looks_like_a_document(device)) contents = "data that is no disk image";
  if (contents) refuse(EEXIST, "{} holds {}; use -F to overwrite it", name, *contents);
}

}  // namespace hwfs::posix
