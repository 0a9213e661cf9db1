#include "tools/sim/system.h"

#include <fcntl.h>

#include <algorithm>

#include "core/base/descriptor.h"
#include "core/base/size.h"
#include "device/nand/drive_header.h"
#include "device/system/built_in.h"
#include "device/system/kinds.h"

namespace hwfs::sim {
namespace {

using device::DeviceDescription;
using device::Parameters;
using device::Settings;

// A drive file lends its parameters, and an image behind a model its size.
void borrow_from_file(DeviceDescription& part) {
  const Descriptor file(open(part.path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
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
  if (!part.path.empty()) borrow_from_file(part);
  if (part.members.empty() && !part.kind->is_timed) part.kind = &device::ram_kind();
  part.path.clear();
  for (DeviceDescription& member : part.members) move_to_memory(member);
}

// Gives the setting to whoever has its key, and collects all the keys that there are.
class Distributor {
 public:
  Distributor(std::string key, device::Setting setting) : key_(std::move(key)), setting_(std::move(setting)) {}

  void offer(const Parameters& parameters, Settings& settings) {
    const std::vector<std::string> keys = keys_of(parameters);
    known_.insert(known_.end(), keys.begin(), keys.end());
    if (std::ranges::count(keys, key_) == 0) return;
    apply_settings({{key_, setting_}}, parameters);
    settings[key_] = setting_;
  }

  void offer(DeviceDescription& part) {
    part.kind->with_parameters([&](const Parameters& parameters) { offer(parameters, part.settings); });
    for (DeviceDescription& member : part.members) offer(member);
  }

  void require_taken(const std::string& system) const {
    if (std::ranges::count(known_, key_) != 0) return;
    device::refuse_unknown(setting_.place, key_, "a key of " + system, known_);
  }

 private:
  std::string key_;
  device::Setting setting_;
  std::vector<std::string> known_;
};

void set(device::SystemDescription& system, const std::string& text, const std::string& name) {
  const size_t equals = text.find('=');
  if (equals == std::string::npos) refuse(EINVAL, "--set: '{0}' has no value; write {0}=VALUE", text);
  Distributor distributor(text.substr(0, equals), {text.substr(equals + 1), "--set"});
  device::SystemParameters parameters;
  distributor.offer(parameters_of(parameters), system.settings);
  distributor.offer(system.device);
  distributor.require_taken(name);
}

device::SystemDescription read_system(const std::string& name) {
  if (const auto* built_in = device::find_built_in_system(name))
    return device::SystemReader::read_json(built_in->text, name);
  device::SystemDescription system = device::SystemReader::read_name(name);
  if (system.device.is_timed()) return system;
  std::string names;
  for (const device::BuiltInSystem& built_in : device::built_in_systems()) names += fmt::format("{}, ", built_in.name);
  refuse(EINVAL, "'{}' is not a model; name one of {}a system file, or a DEVICE such as ssd:,size=8G", name, names);
}

// Where a system gives its block size and a stripe of that size, the stripe is one block of any size.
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
  move_to_memory(system.device);
  for (const std::string& setting : experiment.settings) set(system, setting, experiment.system);
  make_stripe_follow_block(system, experiment, own_block_bytes);
  if (experiment.queue_depth) {
    system.settings["engine.queue_depth"] = {std::to_string(*experiment.queue_depth), "--queue-depth"};
  }
  return system;
}

}  // namespace hwfs::sim
