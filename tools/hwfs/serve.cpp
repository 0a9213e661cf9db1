// hwfs serve: exports a device by the NBD protocol.
#include <malloc.h>

#include <csignal>
#include <cstdio>

#include "core/cli/json.h"
#include "core/cli/open_volume.h"
#include "core/cli/output.h"
#include "device/base/size.h"
#include "device/system/description.h"
#include "tools/hwfs/subcommands.h"
#include "tools/serve/server.h"

namespace hwfs::tools {
namespace {

namespace fs = std::filesystem;

constexpr const char* kDefaultAddress = "127.0.0.1:10809";

struct ServeOptions {
  std::string device;
  std::optional<std::string> socket;
  std::optional<std::string> address;
  bool read_only = false;
};

// A drive whose size is in its name is made, if none of its files exists.
std::unique_ptr<device::Device> open_raw(const device::SystemDescription& system, bool read_only) {
  const auto is_missing = [](const std::string& path) {
    std::error_code ignored;
    return !fs::exists(path, ignored);
  };
  const bool is_new =
      !read_only && !system.device.is_remote() && std::ranges::all_of(system.device.paths(), is_missing);
  return device::open_system(system, {.access = read_only ? device::Access::read_only : device::Access::read_write,
                                      .purpose = is_new ? device::Purpose::format : device::Purpose::use,
                                      .volume_offset_bytes = std::nullopt,
                                      .keep_cached = true});
}

serve::DeviceTraits traits_of(const device::DeviceDescription& device) {
  const bool is_immediate = !device.is_timed() && !device.is_remote();
  const auto is_file = [](const std::string& path) { return fs::is_regular_file(path); };
  return {.is_immediate = is_immediate, .keeps_holes = is_immediate && std::ranges::all_of(device.paths(), is_file)};
}

// Buffers of a request's size come and go all the time, and memory that was handed back must be faulted in again.
void keep_freed_memory() {
  mallopt(M_MMAP_THRESHOLD, 8 * kMiB);
  mallopt(M_TRIM_THRESHOLD, 32 * kMiB);
}

void announce(const ServeOptions& options, const device::Device& device, const serve::Listener& listener) {
  if (!listener.is_local()) {
    print_message("hwfs", fmt::format("warning: there is no authentication, so anyone who can reach {} can {} {}",
                                      listener.uri(), options.read_only ? "read" : "read and change", options.device));
  }
  print_line(fmt::format("Serving {} ({}{}) at {}", options.device, format_size(device.geometry().size_bytes),
                         options.read_only ? ", read-only" : "", listener.uri()));
  std::fflush(stdout);
}

void print_statistics(const device::Statistics& statistics) {
  std::puts(json_line({{"device", statistics_json(statistics)}}).c_str());
  std::fflush(stdout);
}

int run_serve(const ServeOptions& options) {
  if (options.socket && options.address) refuse(EINVAL, "give only one of --socket and --listen");
  const device::SystemDescription system = device::SystemReader::read_name(options.device);
  // The socket comes first, so that a refusal leaves no new drive behind.
  const serve::Listener listener =
      options.socket ? serve::Listener(serve::Listener::Path{*options.socket})
                     : serve::Listener(serve::Listener::Address{options.address.value_or(kDefaultAddress)});
  const std::unique_ptr<device::Device> device = open_raw(system, options.read_only);
  std::signal(SIGPIPE, SIG_IGN);  // Output that nobody reads any more must not end the server.
  keep_freed_memory();
  if (device::Simulation* simulation = device->simulation())
    simulation->start_pacing([](const std::string& warning) { print_message("hwfs", warning); });
  const serve::Service service{*device, traits_of(system.device), options.read_only,
                               [&] { announce(options, *device, listener); }, print_statistics};
  on_device(options.device, [&] { serve::run_server(service, listener); });
  return 0;
}

}  // namespace

void add_serve(Command parent) {
  Command command =
      parent.subcommand("serve", "Export a device by the NBD protocol", "hwfs serve ssd:drive.ssd --socket drive.sock");
  auto& options = command.on_run(run_serve);
  command.argument("DEVICE", options.device, kDeviceHelp);
  command.option("--socket", "PATH", options.socket, "Listen on this Unix socket");
  command.option("--listen", "HOST:PORT", options.address,
                 fmt::format("Listen on TCP, with no authentication (default: {})", kDefaultAddress));
  command.flag("--read-only", options.read_only, "Refuse every change");
}

}  // namespace hwfs::tools
