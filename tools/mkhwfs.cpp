// mkhwfs: makes a volume.
#include <unistd.h>

#include "core/base/size.h"
#include "core/base/text.h"
#include "core/posix/make_volume.h"
#include "core/volume/labels.h"
#include "device/probe.h"
#include "tools/common/command_line.h"
#include "tools/common/open_volume.h"
#include "tools/common/output.h"

namespace hwfs::tools {
namespace {

struct Arguments {
  std::string device;
  std::optional<std::string> size, profile, block_size, name, uuid, root_owner;
  bool force = false;
  bool dry_run = false;
  bool quiet = false;
};

format::Profile parse_profile(const std::string& text) {
  for (const auto profile : {format::Profile::posix, format::Profile::classic}) {
    if (text == format::profile_name(profile)) return profile;
  }
  refuse(EINVAL, "'{}' is not a profile; choose posix or classic", text);
}

format::VolumePlan plan_from(const Arguments& arguments) {
  format::VolumePlan plan = default_plan(0);
  if (arguments.profile) plan.profile = parse_profile(*arguments.profile);
  if (arguments.block_size) plan.block_bytes = parse_size(*arguments.block_size);
  if (arguments.size) plan.size_bytes = parse_size(*arguments.size, arguments.block_size ? plan.block_bytes : kKiB);
  if (arguments.uuid) plan.uuid = parse_uuid(*arguments.uuid);
  plan.name = arguments.name.value_or("");
  if (arguments.root_owner) {
    const auto ids = split(*arguments.root_owner, ':');
    if (ids.size() != 2)
      refuse(EINVAL, "--root-owner takes UID:GID, such as 1000:1000, not '{}'", *arguments.root_owner);
    plan.owner_uid = parse_number(ids[0], UINT32_MAX - 1, "the root's UID");
    plan.owner_gid = parse_number(ids[1], UINT32_MAX - 1, "the root's GID");
  }
  return plan;
}

void refuse_if_occupied(device::Device& device, const std::string& name) {
  std::optional<std::string> contents = device::describe_foreign_contents(device);
  if (!contents && volume::has_label(device)) contents = "an HWFS volume";
  if (!contents && device::looks_like_a_document(device)) contents = "data that is no disk image";
  if (contents) refuse(EEXIST, "{} holds {}; use -F to overwrite it", name, *contents);
}

// Nothing is created until the plan is known to work. A dry run gets no device where there is none yet.
std::unique_ptr<device::Device> open_target(const Arguments& arguments, const format::VolumePlan& plan) {
  if (arguments.size) {
    format::plan_label(plan);
    device::rehearse_format(arguments.device, plan.size_bytes, arguments.force);
  }
  device::OpenOptions options{.access = arguments.dry_run ? device::Access::read_only : device::Access::read_write};
  options.purpose = arguments.force ? device::Purpose::format_by_force : device::Purpose::format;
  if (arguments.size && !arguments.dry_run) options.create_bytes = plan.size_bytes;
  try {
    return device::open_device(arguments.device, options);
  } catch (const Error& error) {
    if (error.code() == ENOENT && arguments.size && arguments.dry_run) return nullptr;
    throw;
  }
}

int make(const Arguments& arguments) {
  format::VolumePlan plan = plan_from(arguments);
  const std::unique_ptr<device::Device> device = open_target(arguments, plan);
  if (device && !arguments.force) refuse_if_occupied(*device, arguments.device);
  if (device && !arguments.size) plan.size_bytes = device->geometry().size_bytes;
  const format::Label label = on_device(arguments.device, [&] { return format::plan_label(plan); });
  if (device && !arguments.dry_run) {
    on_device(arguments.device, [&] {
      device->grow(plan.size_bytes);
      posix::make_volume(*device, label);
    });
  }
  if (!arguments.quiet) {
    print_line(fmt::format("{} {}: a {} volume of {}, with {} blocks of {}, UUID {}",
                           arguments.dry_run ? "Would make" : "Made", arguments.device,
                           format::profile_name(label.profile), format_size(label.size_bytes),
                           format::Layout(label, label.size_bytes).block_count(), format_size(label.block_bytes),
                           format_uuid(label.uuid)));
  }
  return 0;
}

}  // namespace
}  // namespace hwfs::tools

int main(int argc, char** argv) {
  using namespace hwfs::tools;
  Arguments arguments;
  Program program("mkhwfs", "Make an HWFS volume.", "mkhwfs -L work disk.img 10G");
  Command command = program.command();
  command.argument("DEVICE", arguments.device, std::string(kDeviceHelp) + "; missing files are made");
  command.optional_argument("SIZE", arguments.size,
                            "Such as 512M or 1.5G; a bare number is KiB, or blocks with -b (default: all of DEVICE)");
  command.option("-T,--profile", "posix|classic", arguments.profile,
                 "posix for daily use (default); classic for the published machine");
  command.option("-b,--block-size", "SIZE", arguments.block_size, "1K to 64K, or from 64 in classic (default: 4K)");
  command.option("-L,--label", "NAME", arguments.name, "The volume's name, up to 64 bytes");
  command.option("-U,--uuid", "UUID", arguments.uuid, "The volume's UUID (default: a random one)");
  command.option("--root-owner", "UID:GID", arguments.root_owner, "Who owns the root directory (default: you)");
  command.flag("-F,--force", arguments.force, "Overwrite an existing file system");
  command.flag("-n,--dry-run", arguments.dry_run, "Say what would be made, and change nothing");
  command.flag("-q,--quiet", arguments.quiet, "Print only errors");
  command.on_run([&] { return make(arguments); });
  return program.run(argc, argv);
}
