#include "tools/compare/test_disk.h"

#include <fcntl.h>
#include <unistd.h>

#include <fstream>

#include "device/base/descriptor.h"
#include "device/base/mount_table.h"
#include "device/base/size.h"
#include "device/open_device.h"
#include "device/probe.h"

namespace hwfs::compare {
namespace {

namespace fs = std::filesystem;

// Reading or clearing all of a block device could take hours, so only this much of each end is.
constexpr uint64_t kEndBytes = 8 * kMiB;

Descriptor open_image(const std::string& path, int flags) {
  Descriptor image(open(path.c_str(), flags | O_CLOEXEC, 0600));
  if (!image) fail_io(errno, "cannot open {}: {}", path, errno_text(errno));
  return image;
}

// Neither a loop device nor another FUSE server takes the lock that HWFS's programs respect.
void refuse_if_attached(const std::string& path) {
  for (const MountEntry& mount : read_mount_table()) {
    if (mount.source == path) refuse(EBUSY, "{} is mounted on {}; unmount it first", path, mount.directory);
  }
  std::error_code ignored;
  for (const auto& disk : fs::directory_iterator("/sys/block", ignored)) {
    std::string backing;
    if (std::getline(std::ifstream(disk.path() / "loop/backing_file"), backing, '\0') && backing == path + "\n") {
      refuse(EBUSY, "{} is in use as /dev/{}; unmount or detach that first", path, disk.path().filename().string());
    }
  }
}

bool is_blank(const Descriptor& image, uint64_t from, uint64_t to) {
  ByteVector piece;
  for (; from < to; from += piece.size()) {
    const off_t data = lseek(image.get(), static_cast<off_t>(from), SEEK_DATA);
    if (data < 0 && errno == ENXIO) break;
    if (data >= 0) from = std::min<uint64_t>(data, to);
    piece.resize(std::min(kMiB, to - from));
    if (image.read_at(from, piece) != 0 || !is_zero(piece)) return false;
  }
  return true;
}

bool holds_data(const std::string& path, uint64_t size_bytes) {
  const Descriptor image = open_image(path, O_RDONLY);
  if (!fs::is_block_file(path)) return !is_blank(image, 0, size_bytes);
  return !is_blank(image, 0, kEndBytes) || !is_blank(image, size_bytes - kEndBytes, size_bytes);
}

// Returns the device's size.
uint64_t examine_device(const std::string& path, uint64_t needed_bytes, bool force) {
  refuse_if_attached(path);
  const auto device = device::open_device(path, {});
  const uint64_t size_bytes = device->geometry().size_bytes;
  if (size_bytes < needed_bytes) {
    refuse(ENOSPC, "{} has room for {}, and the comparison needs {}; choose another --device or a smaller --size", path,
           format_size(size_bytes), format_size(needed_bytes));
  }
  if (force) return size_bytes;
  if (const auto contents = device::describe_foreign_contents(*device); contents || holds_data(path, size_bytes)) {
    refuse(EEXIST, "{} holds {}; use --force to erase it", path, contents.value_or("data"));
  }
  return size_bytes;
}

}  // namespace

TestDisk::TestDisk(const fs::path& workspace, uint64_t needed_bytes, const Settings& settings, Supervisor& supervisor,
                   const Toolbox& toolbox)
    : directory_(workspace / "disk"), size_bytes_(needed_bytes) {
  const std::optional<std::string>& device = settings.device;
  if (!device) return;
  if (is_model(*device)) {
    model_.emplace(supervisor, toolbox, ModelPlan(*device, needed_bytes), workspace / "model");
    size_bytes_ = model_->size_bytes();
    return;
  }
  std::error_code error;
  device_ = fs::canonical(*device, error);
  if (error)
    refuse(error.value(), "cannot use '{}': {}; name an image file, a block device or a model", *device,
           error.message());
  size_bytes_ = examine_device(*device_, needed_bytes, settings.force);
  is_block_device_ = fs::is_block_file(*device_);
}

TestDisk::~TestDisk() {
  if (device_ && used_) blank_device();
}

void TestDisk::renew() {
  used_ = true;
  fs::remove_all(directory_);
  fs::create_directory(directory_);
  if (model_) {
    fs::create_symlink(model_->renew(), image());
  } else if (device_) {
    fs::create_symlink(*device_, image());
    if (const int error = blank_device()) fail_io(error, "cannot erase {}: {}", *device_, errno_text(error));
  } else if (ftruncate(open_image(image(), O_WRONLY | O_CREAT).get(), static_cast<off_t>(size_bytes_)) != 0) {
    fail_io(errno, "cannot make an image of {}: {}", format_size(size_bytes_), errno_text(errno));
  }
}

void TestDisk::preallocate() const {
  if (!is_image_file()) return;
  if (const int error = posix_fallocate(open_image(image(), O_RDWR).get(), 0, static_cast<off_t>(size_bytes_))) {
    fail_io(error, "cannot reserve {} for the image: {}", format_size(size_bytes_), errno_text(error));
  }
}

void TestDisk::sync() const {
  if (fsync(open_image(image(), O_RDONLY).get()) != 0) fail_io(errno, "cannot sync the image: {}", errno_text(errno));
}

void TestDisk::evict() const {
  sync();
  if (const int error = posix_fadvise(open_image(image(), O_RDONLY).get(), 0, 0, POSIX_FADV_DONTNEED)) {
    fail_io(error, "cannot evict the image from the page cache: {}", errno_text(error));
  }
}

int TestDisk::blank_device() const {
  const Descriptor device(open(device_->c_str(), O_WRONLY | O_CLOEXEC | (is_block_device_ ? O_EXCL : O_TRUNC)));
  if (!device) return errno;
  if (!is_block_device_) return ftruncate(device.get(), static_cast<off_t>(size_bytes_)) == 0 ? 0 : errno;
  const ByteVector zeros(kEndBytes);
  for (const uint64_t offset_bytes : {uint64_t{0}, size_bytes_ - kEndBytes}) {
    if (const int error = device.write_at(offset_bytes, zeros)) return error;
  }
  return fsync(device.get()) == 0 ? 0 : errno;
}

}  // namespace hwfs::compare
