#include "device/system/description.h"

#include <sys/stat.h>

#include <set>

#include "device/system/kinds.h"

namespace hwfs::device {
namespace {

void check_device(const DeviceDescription& device) {
  device.kind->with_parameters([&](const Parameters& parameters) { apply_settings(device.settings, parameters); });
  const bool is_array = device.kind->argument == Argument::members;
  const bool is_mirror = device.kind == &raid1_kind();  // It may have lost all but one.
  if (is_mirror && std::ranges::any_of(device.members, &DeviceDescription::has_mirror))
    refuse(EINVAL, "{}: a mirror's member cannot be a mirror; list all the members in one", device.place);
  if (is_array && device.members.size() < (is_mirror ? 1 : 2)) {
    refuse(EINVAL, "{}: an array needs two members or more, as in {}:a.img+b.img", device.place, device.kind->name);
  }
  if (device.kind->argument == Argument::device && device.members.empty()) {
    refuse(EINVAL, "{0}: the {1} leads to no device; name one, as in {1}:ddr2:1G or \"device\": \"ddr2:1G\"",
           device.place, device.kind->name);
  }
  if (device.kind->argument == Argument::path && device.path.empty()) {
    refuse(EINVAL, "{}: the path is missing; name an image file or a block device", device.place);
  }
  if (device.kind->argument == Argument::uri && !device.uri.starts_with(device.kind->name)) {
    refuse(EINVAL, "{0}: the NBD server needs a \"uri\" that starts with {1}", device.place, device.kind->name);
  }
  for (const DeviceDescription& member : device.members) {
    check_device(member);
    if (member.is_volatile() != device.members[0].is_volatile()) {
      refuse(EINVAL,
             "{}: only one of {} and {} keeps its contents; use members that are all in files, or all in memory",
             device.place, device.members[0].name(), member.name());
    }
  }
}

void refuse_repeated_servers(const DeviceDescription& device, std::set<std::string>& seen) {
  if (!device.uri.empty() && !seen.insert(device.uri).second)
    refuse(EINVAL, "{} is given twice; name each member once", device.uri);
  for (const DeviceDescription& member : device.members) refuse_repeated_servers(member, seen);
}

void refuse_repeats(const DeviceDescription& device) {
  std::set<std::string> seen;
  refuse_repeated_servers(device, seen);
  for (const std::string& path : device.paths()) {
    std::error_code error;
    const std::string real_path = std::filesystem::weakly_canonical(std::filesystem::absolute(path, error), error);
    struct stat status{};
    const bool exists = stat(path.c_str(), &status) == 0;
    if (!seen.insert(exists ? fmt::format("{}:{}", status.st_dev, status.st_ino) : error ? path : real_path).second) {
      refuse(EINVAL, "{} is given twice; name each member once", path);
    }
  }
}

}  // namespace

std::string DeviceDescription::name() const {
  if (!uri.empty()) return uri;
  if (!path.empty()) return path;
  if (kind->argument == Argument::device && !members.empty()) return members[0].name();
  return fmt::format("{}:{}", kind->name, members.empty() ? "" : members[0].name() + "+...");
}

bool DeviceDescription::is_volatile() const {
  return members.empty() ? path.empty() && uri.empty() : members[0].is_volatile();
}

bool DeviceDescription::is_timed() const {
  return kind->is_timed || std::ranges::any_of(members, &DeviceDescription::is_timed);
}

bool DeviceDescription::is_remote() const {
  return !uri.empty() || std::ranges::any_of(members, &DeviceDescription::is_remote);
}

bool DeviceDescription::has_mirror() const {
  return kind == &raid1_kind() || std::ranges::any_of(members, &DeviceDescription::has_mirror);
}

std::vector<std::string> DeviceDescription::paths() const {
  std::vector<std::string> all;
  if (!path.empty()) all.push_back(path);
  for (const DeviceDescription& member : members) std::ranges::move(member.paths(), std::back_inserter(all));
  return all;
}

Parameters parameters_of(SystemParameters& system) {
  return {{"engine.clock_mhz", &system.engine_clock_mhz, 1, 100'000},
          {"engine.burst", &system.engine_burst_bytes, 1, kGiB},
          {"engine.queue_depth", &system.engine_queue_depth, 1, 1024},
          {"engine.profile", Choice{&system.engine_profile, {"posix", "classic"}}},
          {"engine.block_size", &system.engine_block_bytes, 64, 64 * kKiB},
          {"engine.core", Choice{&system.engine_core, {"first", "later"}}},
          {"engine.read_acknowledge_ns", &system.engine_read_acknowledge_ns, 0, 1e9},
          {"engine.write_acknowledge_ns", &system.engine_write_acknowledge_ns, 0, 1e9},
          {"engine.cut_through_mb_per_s", &system.engine_cut_through_mb_per_s, 0, 1e6},
          {"engine.write_cycles_per_word", &system.engine_write_cycles_per_word, 1, 1000},
          {"engine.scan_width", &system.engine_scan_bytes, 1, 1024},
          {"sim.workload",
           Choice{&system.sim_workload, {"seq-read", "seq-write", "rand-read", "rand-write", "delete", "search"}}},
          {"pace", &system.pace},
          {"degraded", &system.degraded},
          {"offset", &system.offset_bytes, 0, kLargestSizeBytes},
          {"sizelimit", &system.size_limit_bytes, 0, kLargestSizeBytes}};
}

SystemDescription SystemReader::read_name(const std::string& name) {
  SystemReader reader;
  return reader.finish(reader.from_name(name, name, {}));
}

SystemDescription SystemReader::read_json(std::string_view text, const std::string& path) {
  SystemReader reader;
  return reader.finish(reader.from_json(text, path, 0));
}

void SystemReader::count_device(const std::string& place, const Origin& origin) {
  if (++devices_ > kMaxDevices) refuse(E2BIG, "{}: a system can have {} devices at most", place, kMaxDevices);
  if (origin.nesting > kMaxNesting) {
    refuse(ELOOP, "{}: devices nest more than {} deep; does a system file name itself?", place, kMaxNesting);
  }
}

SystemDescription SystemReader::finish(DeviceDescription device) {
  SystemParameters system;
  apply_settings(system_settings_, parameters_of(system));
  check_device(device);
  // Rebuilding copies the blocks of one volume, and so would leave out any other.
  if (device.has_mirror() && (system.offset_bytes != 0 || system.size_limit_bytes != 0))
    refuse(EINVAL, "a mirror holds one volume, so it takes no offset or sizelimit; mirror the partitions instead");
  refuse_repeats(device);
  return {std::move(system_settings_), std::move(device)};
}

}  // namespace hwfs::device
