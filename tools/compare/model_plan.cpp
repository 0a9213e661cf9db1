#include "tools/compare/model_plan.h"

#include <fstream>

#include "core/cli/json.h"
#include "device/base/size.h"
#include "device/nand/drive_header.h"
#include "device/request_queue.h"
#include "device/system/kinds.h"

namespace hwfs::compare {
namespace {

namespace fs = std::filesystem;

device::Settings stored_settings(const std::string& path) {
  std::error_code ignored;
  if (!fs::is_regular_file(path, ignored)) return {};
  std::string start(device::nand::kDriveHeaderBytes, '\0');
  if (!std::ifstream(path).read(start.data(), std::ssize(start))) return {};
  if (!device::nand::has_drive_magic(text_bytes(start))) return {};
  return device::nand::decode_drive_header(text_bytes(start), path).settings;
}

Json describe(const device::Settings& settings) {
  Json described = Json::object();
  for (const auto& [key, setting] : settings) described[key] = setting.text;
  return described;
}

Json describe(const device::DeviceDescription& device, uint64_t needed_bytes, int& files) {
  using device::Argument;
  device::Settings settings = device.settings;
  settings.merge(stored_settings(device.path));
  Json described = describe(settings);
  described["kind"] = device.kind->name;
  const Argument argument = device.kind->argument;
  if (argument == Argument::path || argument == Argument::optional_path)
    described["path"] = fmt::format("drive{}", ++files);
  // The server cannot be told the size of a RAM disk in any other way.
  if (argument == Argument::size) described.emplace("size", std::to_string(needed_bytes));
  for (const device::DeviceDescription& member : device.members) {
    (argument == Argument::members ? described["members"].emplace_back() : described["device"]) =
        describe(member, needed_bytes, files);
  }
  return described;
}

}  // namespace

bool is_model(const std::string& device) {
  std::error_code ignored;
  if (device.empty() || (fs::exists(device, ignored) && !device.ends_with(".json"))) return false;
  return device::SystemReader::read_name(device).device.is_timed();
}

ModelPlan::ModelPlan(std::string device, uint64_t needed_bytes)
    : device_(std::move(device)), needed_bytes_(needed_bytes) {
  const device::SystemDescription system = device::SystemReader::read_name(device_);
  if (system.device.is_remote())
    refuse(EINVAL, "{} has an NBD server, which cannot be made anew; name models alone", device_);
  int files = 0;
  Json described = describe(system.settings);
  // A paced drive empties its buffer while it waits for the host, which would hide work from a slow contender's time.
  described.emplace("pace", "off");
  described["device"] = describe(system.device, needed_bytes_, files);
  system_text_ = json_line(described);
}

uint64_t ModelPlan::make(const fs::path& directory) const {
  const std::string path = directory / kSystemFile;
  if (!(std::ofstream(path) << system_text_ << std::flush))
    fail_io(errno, "cannot write {}: {}", path, errno_text(errno));
  device::SystemDescription system = device::SystemReader::read_json(system_text_, path);
  system.device.place = device_;
  const auto model = device::open_system(system, {.create_bytes = needed_bytes_});
  const uint64_t size_bytes = model->geometry().size_bytes;
  if (size_bytes < needed_bytes_) {
    refuse(ENOSPC, "{} has room for {}, and the comparison needs {}; choose another --device or a smaller --size",
           device_, format_size(size_bytes), format_size(needed_bytes_));
  }
  // An array gets its labels with its first write.
  if (!system.device.members.empty()) device::RequestQueue(*model).run(device::Request::write(0, ByteVector(4 * kKiB)));
  return size_bytes;
}

}  // namespace hwfs::compare
