#include <sys/stat.h>
#include <unistd.h>

#include "core/api/state.h"
#include "core/posix/make_volume.h"
#include "core/posix/paths.h"

namespace hwfs {
namespace {

using device::Access;
using posix::FileSystem;
using posix::LastLink;
using posix::Place;

posix::NewFile owned_by_us(uint32_t mode) { return {.mode = mode, .umask = 022, .uid = geteuid(), .gid = getegid()}; }

void check_device_name(const std::string& name) {
  if (name.find('\0') != std::string::npos) refuse(EINVAL, "the name of a device cannot hold a NUL character");
}

format::VolumePlan plan_from(const FormatOptions& options) {
  format::VolumePlan plan = posix::default_plan(options.size_bytes);
  plan.profile = options.profile == Profile::classic ? format::Profile::classic : format::Profile::posix;
  plan.block_bytes = options.block_bytes;
  plan.name = options.label;
  return plan;
}

// Nothing is created until the plan is known to work.
std::unique_ptr<device::Device> open_target(const std::string& name, const format::VolumePlan& plan, bool overwrite) {
  check_device_name(name);
  device::OpenOptions options{.purpose = overwrite ? device::Purpose::format_by_force : device::Purpose::format};
  if (plan.size_bytes != 0) {
    posix::on_device(name, [&] { format::plan_label(plan); });
    device::rehearse_format(name, plan.size_bytes, overwrite);
    options.create_bytes = plan.size_bytes;
  }
  std::unique_ptr<device::Device> device = device::open_device(name, options);
  if (!overwrite && !device::is_volatile(name)) posix::refuse_if_occupied(*device, name);
  return device;
}

// The place of a name that can be removed or moved, as the root, "." and ".." cannot.
Place find_name(FileSystem& files, std::string_view path) {
  Place place = find_place(files, path, LastLink::keep);
  if (place.name.empty()) refuse(EINVAL, "{} does not end in a name", path);
  return place;
}

// None if the path leads to nothing.
std::optional<uint32_t> mode_of(FileSystem& files, std::string_view path) {
  try {
    if (const auto file = find_place(files, path, LastLink::keep).file) return file->attributes.mode;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::refused) throw;
  }
  return std::nullopt;
}

SlotNumber find_or_make(FileSystem& files, std::string_view path, Mode mode) {
  const Place place = find_place(files, path, LastLink::follow);
  if (!place.file) {
    if (mode == Mode::read || mode == Mode::update) refuse(ENOENT);
    if (path.ends_with('/')) refuse(EISDIR);
    return files.create(place.directory, place.name, owned_by_us(S_IFREG | 0666)).slot;
  }
  const uint32_t type = place.file->attributes.mode & S_IFMT;
  if (mode == Mode::create) refuse(EEXIST);
  if (type == S_IFDIR) refuse(EISDIR);
  if (type == S_IFLNK) refuse(ENOENT, "{} is a symbolic link that leads to no file", path);
  if (type != S_IFREG) refuse(EINVAL, "{} is not a regular file", path);
  if (mode == Mode::write) files.change(place.file->slot, {.size_bytes = 0});
  return place.file->slot;
}

}  // namespace

Volume Volume::format(const std::string& device, const FormatOptions& options) {
  format::VolumePlan plan = plan_from(options);
  std::unique_ptr<device::Device> opened;
  translating("", "", [&] { opened = open_target(device, plan, options.overwrite); });
  translating(device, "", [&] {
    if (plan.size_bytes == 0) plan.size_bytes = opened->geometry().size_bytes;
    const format::Label label = format::plan_label(plan);
    opened->grow(plan.size_bytes);
    posix::make_volume(*opened, label);
  });
  return Volume(std::make_shared<State>(device, std::move(opened), Access::read_write));
}

Volume::Volume(const std::string& device, const OpenOptions& options) {
  const Access access = options.read_only ? Access::read_only : Access::read_write;
  std::unique_ptr<device::Device> opened;
  translating("", "", [&] {
    check_device_name(device);
    opened = posix::open_formatted(device, {.access = access});
  });
  state_ = std::make_shared<State>(device, std::move(opened), access);
}

Volume::Volume(std::shared_ptr<State> state) noexcept : state_(std::move(state)) {}
Volume::Volume(Volume&& other) noexcept = default;
Volume& Volume::operator=(Volume&& other) noexcept = default;
Volume::~Volume() = default;

Volume::State& Volume::state() const {
  if (!state_) translating("", "", [] { refuse(EBADF, "the volume has been moved from"); });
  return *state_;
}

File Volume::open(std::string_view path, Mode mode) {
  auto file = std::make_unique<File::State>(File::State{state_, std::string(path), {}, mode != Mode::read});
  state().use(path, [&](FileSystem& files) {
    if (file->is_writable) state_->stack->volume->require_writable();
    file->slot = find_or_make(files, path, mode);
    files.reference(file->slot);
  });
  return File(std::move(file));
}

void Volume::remove(std::string_view path) {
  state().use(path, [&](FileSystem& files) {
    const Place place = find_name(files, path);
    if (place.file && S_ISDIR(place.file->attributes.mode)) return files.remove_directory(place.directory, place.name);
    files.unlink(place.directory, place.name);
  });
}

void Volume::rename(std::string_view from_path, std::string_view to_path) {
  state().use(fmt::format("{} to {}", from_path, to_path), [&](FileSystem& files) {
    const Place from = find_name(files, from_path);
    const Place to = find_name(files, to_path);
    if (to_path.ends_with('/') && from.file && !S_ISDIR(from.file->attributes.mode)) refuse(ENOTDIR);
    files.rename(from.directory, from.name, to.directory, to.name);
  });
}

void Volume::make_directory(std::string_view path) {
  state().use(path, [&](FileSystem& files) {
    const Place place = find_place(files, path, LastLink::keep);
    if (place.file) refuse(EEXIST);
    if (!files.shape().has_tree) refuse(EPERM, "cannot make {}: a classic volume has only one directory", path);
    files.create(place.directory, place.name, owned_by_us(S_IFDIR | 0777));
  });
}

bool Volume::exists(std::string_view path) const {
  bool is_there = false;
  state().use(path, [&](FileSystem& files) { is_there = mode_of(files, path).has_value(); });
  return is_there;
}

bool Volume::is_directory(std::string_view path) const {
  uint32_t mode = 0;
  state().use(path, [&](FileSystem& files) { mode = mode_of(files, path).value_or(0); });
  return S_ISDIR(mode);
}

std::vector<std::string> Volume::list(std::string_view path) const {
  std::vector<std::string> names;
  state().use(path, [&](FileSystem& files) {
    files.list(find_file(files, path).slot, 0, [&](const posix::ListedName& listed) {
      if (listed.name != "." && listed.name != "..") names.emplace_back(listed.name);
      return true;
    });
  });
  std::ranges::sort(names);
  return names;
}

void Volume::sync() {
  state().use("", [](FileSystem& files) { files.sync(); });
}

void Volume::close() {
  if (state_) state_->close();
}

bool Volume::can_read_in_place() const {
  bool can = false;
  state().use("", [&](FileSystem& /*files*/) { can = !state_->device->mapping().empty(); });
  return can;
}

std::optional<double> Volume::modelled_seconds() const { return state().modelled_seconds(); }

}  // namespace hwfs
