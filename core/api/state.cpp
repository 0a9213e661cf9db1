#include "core/api/state.h"

#include "device/base/text.h"
#include "device/time/simulation.h"

namespace hwfs {
namespace {

Failure::Kind kind_of(const Error& error) {
  if (error.kind() == ErrorKind::refused) return Failure::Kind::refused;
  return error.kind() == ErrorKind::io ? Failure::Kind::io : Failure::Kind::damage;
}

// Messages from the lower layers suggest command-line options. This names the library's options instead.
std::string reworded(std::string message) {
  for (const auto& [theirs, ours] : {std::pair<std::string_view, std::string_view>{"use -F", "set overwrite"},
                                     {"mount it with -o ro", "set read_only"}}) {
    if (const size_t at = message.rfind(theirs); at != std::string::npos) message.replace(at, theirs.size(), ours);
  }
  return message;
}

}  // namespace

void translating(const std::string& device_name, std::string_view path, const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    Error named = error;
    const bool is_bare = error.kind() != ErrorKind::refused || error.what() == errno_text(error.code());
    if (is_bare && !path.empty()) named = Error(error.kind(), error.code(), fmt::format("{}: {}", path, error.what()));
    if (!device_name.empty()) named = posix::about_device(device_name, named);
    throw Failure(kind_of(error), {error.code(), std::generic_category()}, printable(reworded(named.what())));
  }
}

Volume::State::State(std::string device_name, std::unique_ptr<device::Device> opened, device::Access access)
    : name(std::move(device_name)), device(std::move(opened)) {
  translating(name, "", [&] {
    stack = std::make_unique<posix::Stack>(*device, volume::Options{.access = access});
    if (access == device::Access::read_write && !stack->volume->is_writable()) {
      refuse(EROFS, "it can be opened only with read_only, as {}", stack->volume->read_only_reason());
    }
  });
}

Volume::State::~State() {
  try {
    close();
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): whoever wants to know calls close.
  }
}

void Volume::State::use(std::string_view path, const std::function<void(posix::FileSystem&)>& work) {
  translating(name, path, [&] {
    if (!stack) refuse(EBADF, "the volume is closed");
    work(stack->files);
  });
}

void Volume::State::close() {
  if (!stack) return;
  const auto release = [&] {
    seconds_at_close = modelled_seconds();
    stack.reset();
    device.reset();
  };
  try {
    translating(name, "", [&] { stack->close(); });
  } catch (...) {
    release();
    throw;
  }
  release();
}

std::optional<double> Volume::State::modelled_seconds() const {
  if (!device) return seconds_at_close;
  device::Simulation* simulation = device->simulation();
  return simulation != nullptr ? std::optional(device::to_seconds(simulation->clock().now())) : std::nullopt;
}

}  // namespace hwfs
