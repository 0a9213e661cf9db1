// mkhwfs: makes a volume.
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>

#include "core/cli/command_line.h"
#include "core/cli/open_volume.h"
#include "core/cli/output.h"
#include "core/posix/make_volume.h"
#include "device/base/size.h"
#include "device/base/text.h"
#include "tools/files/copy_in.h"
#include "tools/files/sources.h"
#include "tools/files/space.h"

namespace hwfs::tools {
namespace {

struct Arguments {
  std::string device;
  std::optional<std::string> size, profile, block_size, name, uuid, root_owner, contents;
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

std::optional<int64_t> source_date() {
  const char* text = std::getenv("SOURCE_DATE_EPOCH");
  if (text == nullptr || *text == '\0') return std::nullopt;
  return parse_number(text, INT64_MAX, "SOURCE_DATE_EPOCH");
}

// Reads what -d names, and gives the plan the owner of its root.
std::shared_ptr<Node> read_contents(const Arguments& arguments, format::VolumePlan& plan, Job& job) {
  const std::string& source = *arguments.contents;
  const format::Shape shape = shape_of(plan);
  const std::optional<int64_t> epoch_seconds = source_date();
  if (epoch_seconds && !arguments.root_owner) plan.owner_uid = plan.owner_gid = 0;
  const format::Time now{plan.created_seconds};
  const Node implied{
      .mode = S_IFDIR | 0755, .uid = plan.owner_uid, .gid = plan.owner_gid, .accessed = now, .modified = now};

  std::error_code ignored;
  const std::shared_ptr<Node> root = source != "-" && std::filesystem::is_directory(source, ignored)
                                         ? read_host_tree(source, job)
                                         : read_tar_tree(source, implied, job);
  if (arguments.root_owner) std::tie(root->uid, root->gid) = std::pair(plan.owner_uid, plan.owner_gid);
  std::tie(plan.owner_uid, plan.owner_gid) = std::pair(root->uid, root->gid);
  require_storable(*root, source == "-" ? "" : source, shape);
  choose_ranges(*root, shape.block_bytes);
  if (epoch_seconds) make_reproducible(*root, *epoch_seconds, shape.block_bytes, job);
  return root;
}

std::vector<std::string> missing_files(const std::string& device_name) {
  std::vector<std::string> paths = device::files_of(device_name);
  std::erase_if(paths, [](const std::string& path) {
    struct stat status{};
    return lstat(path.c_str(), &status) == 0;
  });
  return paths;
}

// Nothing is created until the plan is known to work. A dry run gets no device where there is none yet.
std::unique_ptr<device::Device> open_target(const Arguments& arguments, const format::VolumePlan& plan, bool has_size) {
  volume::require_checksums_on_mirror(plan.profile, device::has_mirror(arguments.device));
  if (has_size) {
    format::plan_label(plan);
    device::rehearse_format(arguments.device, plan.size_bytes, arguments.force);
  }
  device::OpenOptions options{.access = arguments.dry_run ? device::Access::read_only : device::Access::read_write};
  options.purpose = arguments.force ? device::Purpose::format_by_force : device::Purpose::format;
  if (has_size && !arguments.dry_run) options.create_bytes = plan.size_bytes;
  try {
    return device::open_device(arguments.device, options);
  } catch (const Error& error) {
    if (error.code() == ENOENT && has_size && arguments.dry_run) return nullptr;
    throw;
  }
}

void write_volume(device::Device& device, const format::Label& label, Node* contents, Job& job) {
  // An old image's bytes would take space, and make two runs differ.
  if (contents != nullptr || source_date())
    device::RequestQueue(device).run(device::Request::discard(0, label.size_bytes));
  if (contents == nullptr) return posix::make_volume(device, label);
  job.hold_signals();
  posix::make_volume(device, label, [&](posix::FileSystem& files) {
    copy_contents_in(files, *contents, files.root(), "/", job);
    copy_attributes_in(files, *contents, files.root());
  });
}

int make(const Arguments& arguments) {
  format::VolumePlan plan = plan_from(arguments);
  plan.created_seconds = source_date().value_or(plan.created_seconds);
  Job job("mkhwfs", arguments.device, arguments.quiet ? ProgressBar::When::never : ProgressBar::When::on_terminal);
  const std::shared_ptr<Node> contents = arguments.contents ? read_contents(arguments, plan, job) : nullptr;
  const uint64_t least_bytes = contents ? size_for(*contents, plan, Room::just_enough) : 0;
  if (arguments.size && plan.size_bytes < least_bytes) {
    refuse(ENOSPC, "the files do not fit in {}; give a size of at least {}, or none", format_size(plan.size_bytes),
           format_exact_size(least_bytes));
  }
  if (contents && !arguments.size) plan.size_bytes = size_for(*contents, plan, Room::some_to_spare);

  const std::vector<std::string> new_files = missing_files(arguments.device);
  const bool has_size = arguments.size || (contents && !new_files.empty());
  const std::unique_ptr<device::Device> device = open_target(arguments, plan, has_size);
  const bool is_new = !new_files.empty() && new_files == device::files_of(arguments.device);
  if (device && !arguments.force && !is_new) refuse_if_occupied(*device, arguments.device);
  if (device && !has_size && device->geometry().size_bytes >= least_bytes)
    plan.size_bytes = device->geometry().size_bytes;
  const format::Label label = on_device(arguments.device, [&] { return format::plan_label(plan); });
  if (device && !arguments.dry_run) {
    try {
      device->grow(plan.size_bytes);
      write_volume(*device, label, contents.get(), job);
    } catch (const Error& error) {
      for (const std::string& path : new_files) unlink(path.c_str());
      throw about_device(arguments.device, error);
    }
  }
  job.bar().wipe();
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
  using namespace hwfs;
  using namespace hwfs::tools;
  Arguments arguments;
  Program program("mkhwfs", "Make an HWFS volume.", "mkhwfs -L work disk.img 10G");
  Command command = program.command();
  command.argument("DEVICE", arguments.device, std::string(kDeviceHelp) + "; missing files are made");
  command.optional_argument("SIZE", arguments.size,
                            "Such as 512M or 1.5G; a bare number is KiB, or blocks with -b (default: all of DEVICE, "
                            "or what -d needs)");
  command.option("-T,--profile", "posix|classic", arguments.profile,
                 "posix for daily use (default); classic for the published machine");
  command.option("-b,--block-size", "SIZE", arguments.block_size, "1K to 64K, or from 64 in classic (default: 4K)");
  command.option("-L,--label", "NAME", arguments.name, "The volume's name, up to 64 bytes");
  command.option("-U,--uuid", "UUID", arguments.uuid, "The volume's UUID (default: a random one)");
  command.option("-d,--contents", "DIR|TAR|-", arguments.contents,
                 "Fill it from a directory, a tar file, or a tar stream on standard input");
  command.option("--root-owner", "UID:GID", arguments.root_owner,
                 "Who owns the root directory (default: you, or as in -d)");
  command.flag("-F,--force", arguments.force, "Overwrite an existing file system");
  command.flag("-n,--dry-run", arguments.dry_run, "Say what would be made, and change nothing");
  command.flag("-q,--quiet", arguments.quiet, "Print only errors");
  bool verbose = false;
  command.flag("-v", verbose, "Accepted for mkfs(8)");
  command.on_run([&] { return make(arguments); });
  return program.run(argc, argv);
}
