#include "tools/sim/system.h"

#include <algorithm>

#include "device/base/descriptor.h"
#include "device/base/open_file.h"
#include "device/base/size.h"
#include "device/nand/drive_header.h"
#include "device/system/kinds.h"

namespace hwfs::sim {
namespace {

using device::DeviceDescription;
using device::Parameters;
using device::Settings;

// Takes the parameters that a drive file stores, or the size of an image.
void take_settings_from_file(DeviceDescription& part) {
  const Descriptor file = open_file(part.path);
  ByteVector start(device::nand::kDriveHeaderBytes);
  if (!file || file.read_at(0, start) != 0) return;
  if (device::nand::has_drive_magic(start)) {
    device::nand::DriveHeader header = device::nand::decode_drive_header(start, part.path);
    if (header.controller == part.kind->name) part.settings.merge(header.settings);
  } else if (std::error_code error; std::filesystem::is_regular_file(part.path, error)) {
    part.settings.emplace("size", device::Setting{std::to_string(std::filesystem::file_size(part.path)), part.path});
  }
}

void move_to_memory(DeviceDescription& part) {
  if (!part.path.empty()) take_settings_from_file(part);
  if (part.members.empty() && !part.kind->is_timed) part.kind = &device::ram_kind();
  part.path.clear();
}

void for_each_part(DeviceDescription& part, const std::function<void(DeviceDescription&)>& visit) {
  visit(part);
  for (DeviceDescription& member : part.members) for_each_part(member, visit);
}

// Gives a setting of --set to the system, and to each device that has its key.
void set(device::SystemDescription& system, const std::string& text, const std::string& name) {
  const size_t equals = text.find('=');
  if (equals == std::string::npos) refuse(EINVAL, "--set: '{0}' has no value; write {0}=VALUE", text);
  const std::string key = text.substr(0, equals);
  std::vector<std::string> known;
  const auto offer = [&](const Parameters& parameters, Settings& settings) {
    const std::vector<std::string> keys = keys_of(parameters);
    known.insert(known.end(), keys.begin(), keys.end());
    if (std::ranges::count(keys, key) == 0) return;
    settings[key] = {text.substr(equals + 1), "--set"};
    apply_settings({{key, settings[key]}}, parameters);
  };
  device::SystemParameters own;
  offer(parameters_of(own), system.settings);
  for_each_part(system.device, [&](DeviceDescription& part) {
    part.kind->with_parameters([&](const Parameters& parameters) { offer(parameters, part.settings); });
  });
  if (std::ranges::count(known, key) == 0) device::refuse_unknown("--set", key, "a key of " + name, known);
}

device::SystemDescription read_system(const std::string& name) {
  const auto& built_in = device::built_in_systems();
  if (built_in.contains(name)) return device::SystemReader::read_json(built_in.at(name), name);
  device::SystemDescription system = device::SystemReader::read_name(name);
  if (system.device.is_timed()) return system;
  std::string names;
  for (const auto& [known, text] : built_in) names += known + ", ";
  refuse(EINVAL, "'{}' is not a model; name one of {}a system file, or a DEVICE such as ssd:,size=8G", name, names);
}

// If a system's stripe is one block long, it stays one block long when the experiment changes the block size.
void make_stripe_follow_block(device::SystemDescription& system, const Experiment& experiment,
                              uint64_t own_block_bytes) {
  const auto stripe = system.device.settings.find("stripe");
  const auto sets_stripe = [](const std::string& setting) { return setting.starts_with("stripe="); };
  if (stripe == system.device.settings.end() || parse_size(stripe->second.text) != own_block_bytes ||
      std::ranges::any_of(experiment.settings, sets_stripe))
    return;
  const uint64_t block_bytes = device::values_from<device::SystemParameters>(system.settings).engine_block_bytes;
  stripe->second.text =
      std::to_string(std::clamp<uint64_t>(experiment.block_bytes.value_or(block_bytes), 64, 64 * kKiB));
}

}  // namespace

device::SystemDescription describe_system(const Experiment& experiment) {
  device::SystemDescription system = read_system(experiment.system);
  const auto block = system.settings.find("engine.block_size");
  const uint64_t own_block_bytes = block == system.settings.end() ? 0 : parse_size(block->second.text);
  for_each_part(system.device, move_to_memory);
  for (const std::string& setting : experiment.settings) set(system, setting, experiment.system);
  make_stripe_follow_block(system, experiment, own_block_bytes);
  if (experiment.queue_depth) {
    system.settings["engine.queue_depth"] = {std::to_string(*experiment.queue_depth), "--queue-depth"};
  }
  return system;
}

}  // namespace hwfs::sim
