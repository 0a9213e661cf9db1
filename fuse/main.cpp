// mount.hwfs: mounts a volume, and stays as its daemon.
#include <sys/mount.h>

#include <thread>

#include "core/cli/command_line.h"
#include "core/cli/live_mount.h"
#include "core/cli/open_volume.h"
#include "core/cli/output.h"
#include "core/rescue/rescue.h"
#include "core/rtl/adapter/verilated_core.h"
#include "fuse/background.h"
#include "fuse/mount_fuse.h"
#include "fuse/mount_watch.h"
#include "fuse/remount.h"
#include "fuse/request_loop.h"
#include "fuse/session.h"
#include "fuse/stop_signals.h"

namespace hwfs::fuse {
namespace {

using device::Access;

// The exit codes of mount(8).
constexpr int kExitUsage = 1;
constexpr int kExitMountFailed = 32;

struct Arguments {
  std::string device;
  std::string directory;
  std::vector<std::string> option_lists;
  std::optional<std::string> type;
  std::optional<std::string> mount_namespace;
  bool sloppy = false;
  bool fake = false;
  bool no_mtab = false;
  bool verbose = false;
  bool is_from_mount = false;  // Run as root by mount(8).
};

// As mount(8) does, it takes a write-protected device, or an image that we may only read, read-only.
std::unique_ptr<device::Device> open_as_allowed(const std::string& name, MountOptions& options, Log& log) {
  const format::Profile profile = options.rtl ? format::Profile::classic : format::Profile::posix;
  const auto open = [&](Access access) {
    return open_formatted(name, {.access = access, .degraded = options.degraded}, profile);
  };
  if (options.read_only) return open(Access::read_only);
  try {
    return open(Access::read_write);
  } catch (const Error& error) {
    if (error.code() != EROFS && error.code() != EACCES) throw;
    auto device = open(Access::read_only);
    log.write(fmt::format("mounting read-only: {}", error.what()));
    options.set_flags(options.flags | MS_RDONLY);
    return device;
  }
}

// An unmount that was started along with us may not have reached the device yet.
std::unique_ptr<device::Device> open_when_free(const std::string& name, MountOptions& options, Log& log) {
  const auto deadline = SteadyClock::now() + std::chrono::seconds(2);
  for (;; std::this_thread::sleep_for(std::chrono::milliseconds(20))) {
    try {
      return open_as_allowed(name, options, log);
    } catch (const Error& error) {
      if (error.code() != EBUSY || SteadyClock::now() >= deadline) throw;
    }
  }
}

// Reads the volume without writing, so that a mount that fails changes nothing. Returns whether it may be written.
bool examine(device::Device& device, const MountOptions& options, Log& log) {
  posix::Stack stack(device, {.access = Access::read_only});
  if (!S_ISDIR(stack.files.stat(stack.files.root()).attributes.mode)) fail_damaged("its root is not a directory");
  const volume::Volume& volume = *stack.volume;
  if (options.rtl) rtl::require_classic(volume.shape());
  if (volume.state().error != 0) {
    log.write(fmt::format("it is marked as in error ({}); run fsck.hwfs on it", field_text(volume.state().error_text)));
  }
  if (options.read_only) return false;
  if (!volume.read_only_reason().empty()) log.write("mounting read-only: " + volume.read_only_reason());
  return volume.read_only_reason().empty();
}

// The kernel checks permissions whenever we support ACLs. A classic volume has none, and mount.fuse3 may not have
// passed default_permissions.
void require_permission_checks(const Session& session, const std::function<format::Shape()>& shape) {
  const std::optional<MountEntry>& mount = session.entry();
  if (!mount || !mount->allows_others || mount->checks_permissions) return;
  if (!shape().has_attributes)
    refuse(EINVAL, "anyone could change this classic volume; give default_permissions along with allow_other");
}

int mount_and_serve(const Arguments& arguments, MountOptions& options) {
  std::optional<Background> background;
  if (!options.foreground && !arguments.fake) background.emplace(kExitMountFailed);
  Log log(arguments.device);
  const auto device = open_when_free(arguments.device, options, log);
  // Checked only now: looking at the mount point earlier could make a concurrent unmount fail as busy.
  const std::string directory = check_mount_point(arguments.directory);
  std::optional<rescue::Rescue> rescue;
  const bool writable = on_device(arguments.device, [&] {
    if (options.rescue) rescue.emplace(*device, [&log](std::string_view line) { log.write(line); });
    return !rescue && examine(*device, options, log);
  });
  if (arguments.fake) return 0;
  if (!writable) options.set_flags(options.flags | MS_RDONLY);
  if (background) background->close_inherited(given_channel(directory).value_or(-1));

  hold_stop_signals();
  Server server{options, log};
  std::optional<Session> session(std::in_place, server, directory);
  require_permission_checks(*session, [&] {
    return rescue ? rescue->verified().open(SnapshotId::none).files.shape()
                  : volume::attach(*device, {.access = Access::read_only})->shape();
  });
  server.session = session->get();
  const volume::Options volume_options{.access = writable ? Access::read_write : Access::read_only,
                                       .cache_bytes = options.cache_bytes,
                                       .discard = options.discard,
                                       .log = [&log](std::string_view line) { log.write(line); },
                                       .overlaps = true};
  const engine::Options engine_options{.make_substitute = options.rtl ? rtl::as_engine() : nullptr};
  server.stack = on_device(arguments.device, [&] {
    return rescue ? rescue->open(volume_options)
                  : std::make_unique<posix::Stack>(*device, volume_options, engine_options);
  });
  server.rescue = rescue ? &*rescue : nullptr;
  MountWatch watch(server, options, session->entry());
  if (arguments.verbose) print_line(fmt::format("mount.hwfs: {} mounted on {}", options.source, directory));
  std::fflush(stdout);
  if (chdir("/") != 0) refuse(errno, "cannot leave the working directory: {}", errno_text(errno));
  if (background) {
    background->detach();
    log.switch_to_syslog();
  }

  if (device::Simulation* simulation = device->simulation(); simulation != nullptr && options.pace && !rescue) {
    simulation->start_pacing([&log](const std::string& warning) { log.write(warning); });
  }
  serve(server);
  // Unmount first, so that whoever wants the device waits for our last commit instead of being refused.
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
  // mount(8) passes only the options that differ from these defaults, even when a remount is to undo a flag.
  const std::string defaults_of_mount = "suid,dev,exec,symfollow,async,nolazytime,diratime";
  if (arguments.is_from_mount) arguments.option_lists.insert(arguments.option_lists.begin(), defaults_of_mount);
  MountOptions options;
  try {
    options = parse_mount_options(arguments.option_lists, arguments.sloppy);
  } catch (const Error& error) {
    print_message("mount.hwfs", error.what());
    return kExitUsage;
  }
  if (arguments.mount_namespace) enter_mount_namespace(*arguments.mount_namespace);
  if (options.remount) {
    if (!arguments.fake) change_mount(arguments.directory, options);
    return 0;
  }
  options.source = device::absolute_device_name(arguments.device + options.device_keys);
  if (options.needs_mount_fuse && !arguments.fake) run_mount_fuse(arguments.device, arguments.directory, options);
  arguments.device += options.device_keys;
  return mount_and_serve(arguments, options);
}

}  // namespace
}  // namespace hwfs::fuse

int main(int argc, char** argv) {
  using namespace hwfs;
  if (argv[0] == fuse::kWritebackChildName) fuse::run_writeback_child();
  fuse::Arguments arguments;
  // mount(8) calls us by this path.
  arguments.is_from_mount = getuid() == 0 && std::string_view(argv[0]).starts_with("/sbin/");
  Program program("mount.hwfs", "Mount an HWFS volume. Unmount it with 'hwfs umount DIR'.",
                  "mount.hwfs disk.img ~/mnt -o ro", {.usage = fuse::kExitUsage, .failure = fuse::kExitMountFailed});
  Command command = program.command();
  command.argument("DEVICE", arguments.device, kDeviceHelp);
  command.argument("DIR", arguments.directory, "The mount point");
  command.repeated_option("-o", "OPTIONS", arguments.option_lists, fuse::mount_options_help());
  command.flag("-s", arguments.sloppy, "Sloppy: pass over unknown options");
  command.flag("-f", arguments.fake, "Fake: check everything, and mount nothing (for the foreground, see -o)");
  command.flag("-n", arguments.no_mtab, "Accepted for mount(8)");
  command.option("-N", "NAMESPACE", arguments.mount_namespace, "Mount in the mount namespace of this process or file");
  command.option("-t", "TYPE", arguments.type, "Accepted for mount(8)");
  command.flag("-v", arguments.verbose, "Say what was mounted");
  command.on_run([&] { return fuse::run(arguments); });
  return program.run(argc, argv);
}
