// mount.hwfs: mounts a volume, and stays as its daemon.
#include "fuse/background.h"
#include "fuse/remount.h"
#include "fuse/request_loop.h"
#include "fuse/session.h"
#include "fuse/stop_signals.h"
#include "tools/common/command_line.h"
#include "tools/common/open_volume.h"
#include "tools/common/output.h"

namespace hwfs::fuse {
namespace {

using device::Access;

// As mount(8) has them.
constexpr int kExitUsage = 1;
constexpr int kExitMountFailed = 32;

struct Arguments {
  std::string device;
  std::string directory;
  std::vector<std::string> option_lists;
  std::optional<std::string> type;
  bool sloppy = false;
  bool fake = false;
  bool no_mtab = false;
  bool verbose = false;
  bool allows_set_id = false;  // And device nodes, unless an option says otherwise.
};

// Reads the volume without writing, so that a mount that fails changes nothing. Returns whether it may be written.
bool examine(device::Device& device, const MountOptions& options, Log& log) {
  posix::Stack stack(device, {.access = Access::read_only});
  if (!S_ISDIR(stack.files.stat(stack.files.root()).attributes.mode)) fail_damaged("its root is not a directory");
  const volume::Volume& volume = *stack.volume;
  if (volume.state().error != 0) {
    log.write(
        fmt::format("it is marked as in error ({}); run fsck.hwfs on it", format::text_of(volume.state().error_text)));
  }
  if (options.read_only) return false;
  if (!volume.read_only_reason().empty()) log.write("mounting read-only: " + volume.read_only_reason());
  return volume.read_only_reason().empty();
}

int mount_and_serve(const Arguments& arguments, const MountOptions& options) {
  const std::string directory = check_mount_point(arguments.directory);
  std::optional<Background> background;
  if (!options.foreground && !arguments.fake) background.emplace(kExitMountFailed);
  const auto device =
      tools::open_formatted(arguments.device, {.access = options.read_only ? Access::read_only : Access::read_write});
  const std::string source = device::absolute_device_name(arguments.device);
  Log log(arguments.device);
  const bool writable = tools::on_device(arguments.device, [&] { return examine(*device, options, log); });
  if (arguments.fake) return 0;

  hold_stop_signals();
  Server server{options, log};
  std::optional<Session> session(std::in_place, server, source, directory, !writable);
  server.session = session->get();
  const volume::Options volume_options{writable ? Access::read_write : Access::read_only, options.cache_bytes,
                                       options.discard, [&log](std::string_view line) { log.write(line); }};
  server.stack =
      tools::on_device(arguments.device, [&] { return std::make_unique<posix::Stack>(*device, volume_options); });
  if (arguments.verbose) tools::print_line(fmt::format("mount.hwfs: {} mounted on {}", source, directory));
  std::fflush(stdout);
  if (chdir("/") != 0) refuse(errno, "cannot leave the working directory: {}", errno_text(errno));
  if (background) {
    background->detach();
    log.switch_to_syslog();
  }

  if (device::Simulation* simulation = device->simulation(); simulation != nullptr && options.pace) {
    simulation->start_pacing([&log](const std::string& warning) { log.write(warning); });
  }
  serve(server);
  // The mount goes first, so that whoever wants the device waits for our last commit instead of being turned away.
  session.reset();
  try {
    if (device::Simulation* simulation = device->simulation()) simulation->stop_pacing();
    server.stack->close();
  } catch (const Error& error) {
    log.write(error.what());
    return kExitMountFailed;
  }
  return 0;
}

int run(Arguments arguments) {
  if (arguments.allows_set_id) arguments.option_lists.insert(arguments.option_lists.begin(), "suid,dev");
  MountOptions options;
  try {
    options = parse_mount_options(arguments.option_lists, arguments.sloppy);
  } catch (const Error& error) {
    tools::print_message("mount.hwfs", error.what());
    return kExitUsage;
  }
  arguments.device += options.device_keys;
  if (!options.remount) return mount_and_serve(arguments, options);
  if (!arguments.fake) change_mount(arguments.directory, options);
  return 0;
}

}  // namespace
}  // namespace hwfs::fuse

int main(int argc, char** argv) {
  using namespace hwfs;
  fuse::Arguments arguments;
  // mount(8), which calls us by this path, names only what departs from its own defaults.
  arguments.allows_set_id = getuid() == 0 && std::string_view(argv[0]).starts_with("/sbin/");
  tools::Program program("mount.hwfs", "Mount an HWFS volume. Unmount it with 'hwfs umount DIR'.",
                         "mount.hwfs disk.img ~/mnt -o ro",
                         {.usage = fuse::kExitUsage, .failure = fuse::kExitMountFailed});
  tools::Command command = program.command();
  command.argument("DEVICE", arguments.device, tools::kDeviceHelp);
  command.argument("DIR", arguments.directory, "The mount point");
  command.repeated_option("-o", "OPTIONS", arguments.option_lists, fuse::mount_options_help());
  command.flag("-s", arguments.sloppy, "Sloppy: pass over unknown options");
  command.flag("-f", arguments.fake, "Fake: check everything, and mount nothing (for the foreground, see -o)");
  command.flag("-n", arguments.no_mtab, "Accepted for mount(8)");
  command.option("-t", "TYPE", arguments.type, "Accepted for mount(8)");
  command.flag("-v", arguments.verbose, "Say what was mounted");
  command.on_run([&] { return fuse::run(arguments); });
  return program.run(argc, argv);
}
