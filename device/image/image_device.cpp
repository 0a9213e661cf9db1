#include "device/image/image_device.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "device/base/open_file.h"
#include "device/base/processes.h"
#include "device/base/size.h"
#include "device/image/image_lock.h"

namespace hwfs::device {
namespace {

[[noreturn]] void refuse_open(const std::string& path, Access access, int code) {
  if (code == ENOENT) refuse(code, "{} does not exist; check the path", path);
  if (code == EISDIR) refuse(code, "{} is a directory; name an image file or a block device", path);
  if (code == EBUSY) {
    const Processes holders = processes_holding(path);
    if (!holders.empty()) refuse(code, "{} is in use by {}; try again when that ends", path, describe(holders));
    refuse(code, "{} is mounted, or in use by the kernel; unmount it first", path);
  }
  if (code == EROFS) refuse(code, "{} is write-protected; make it writable, or use a copy", path);
  if (code == EACCES || code == EPERM) {
    const bool can_read = access == Access::read_write && ::access(path.c_str(), R_OK) == 0;
    refuse(code, "cannot {} {}: {}; get permission from its owner{}", can_read ? "write to" : "open", path,
           errno_text(code), can_read ? ", or mount it with -o ro" : "");
  }
  refuse(code, "cannot open {}: {}", path, errno_text(code));
}

int open_flags(Access access) { return (access == Access::read_only ? O_RDONLY : O_RDWR) | O_CLOEXEC; }

// The kernel lets a read-only disk be opened for writing, and fails each write.
bool is_write_protected(const Descriptor& disk) {
  int is_read_only = 0;
  return ioctl(disk.get(), BLKROGET, &is_read_only) == 0 && is_read_only != 0;
}

// The limit of the file's own file system shows in how far it lets us seek.
uint64_t longest_file_bytes(const Descriptor& file) {
  rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_FSIZE, &limit);
  uint64_t longest_bytes = 0;
  for (uint64_t step = uint64_t{1} << 62; step > 0; step /= 2) {
    const uint64_t tried = longest_bytes + step;
    if (tried <= limit.rlim_cur && lseek(file.get(), static_cast<off_t>(tried), SEEK_SET) >= 0) longest_bytes = tried;
  }
  return longest_bytes;
}

void set_length(const Descriptor& file, const std::string& path, uint64_t size_bytes) {
  if (ftruncate(file.get(), static_cast<off_t>(size_bytes)) == 0) return;
  const int code = errno;
  refuse(code, "cannot make {} {} long: {}; give {}", path, format_size(size_bytes), errno_text(code),
         code == EFBIG ? "at most " + format_exact_size(longest_file_bytes(file)) : "a smaller size");
}

void create_if_missing(const std::string& path, uint64_t size_bytes) {
  const Descriptor file(open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
  if (!file && errno == EEXIST) return;
  if (!file) refuse(errno, "cannot create {}: {}; choose another place", path, errno_text(errno));
  try {
    set_length(file, path, size_bytes);
  } catch (const Error&) {
    unlink(path.c_str());
    throw;
  }
  // Without this, a power cut could take the file's name, and with it every flushed byte.
  const auto parent = std::filesystem::absolute(path).parent_path();
  if (const Descriptor directory(open(parent.c_str(), O_RDONLY | O_CLOEXEC)); directory) fsync(directory.get());
}

// The file that a loop device shows. Locking it too keeps one volume from being mounted under both names.
Descriptor lock_backing_file(dev_t device, Access access) {
  const auto property = [&](const char* name) {
    std::string value;
    std::getline(std::ifstream(fmt::format("/sys/dev/block/{}:{}/loop/{}", major(device), minor(device), name)), value);
    return value;
  };
  const std::string path = property("backing_file");
  if (path.empty()) return {};
  const ByteRange shown{parse_size(property("offset")), parse_size(property("sizelimit"))};
  std::optional<ByteRange> part;
  if (shown.offset_bytes != 0 || shown.length_bytes != 0)
    part = {shown.offset_bytes, std::max<uint64_t>(shown.length_bytes, 1)};
  // Only a descriptor that may write can keep readers out of a range, but any can take an flock on a local file.
  Descriptor file(open(path.c_str(), open_flags(access)));
  if (!file && !part) file = Descriptor(open(path.c_str(), open_flags(Access::read_only)));
  if (file) lock_image(file, path, access, part);
  return file;
}

}  // namespace

ImageDevice::ImageDevice(std::string path, Access access, std::optional<uint64_t> create_bytes,
                         std::optional<ByteRange> part)
    : path_(std::move(path)) {
  if (create_bytes) create_if_missing(path_, *create_bytes);
  struct stat status{};
  if (stat(path_.c_str(), &status) != 0) refuse_open(path_, access, errno);
  if (S_ISDIR(status.st_mode)) refuse_open(path_, access, EISDIR);
  is_block_device_ = S_ISBLK(status.st_mode);
  if (!is_block_device_ && !S_ISREG(status.st_mode)) {
    refuse(ENOTBLK, "{} is a special file; name an image file or a block device", path_);
  }
  file_ = open_file(path_, open_flags(access));
  if (!file_) refuse_open(path_, access, errno);
  if (is_block_device_ && access == Access::read_write && is_write_protected(file_)) refuse_open(path_, access, EROFS);

  lock_image(file_, path_, access, part);
  if (is_block_device_) backing_file_ = lock_backing_file(status.st_rdev, access);
  if (is_block_device_ && access == Access::read_write) {
    kernel_claim_ = Descriptor(open(path_.c_str(), O_RDWR | O_EXCL | O_CLOEXEC));
    if (!kernel_claim_) refuse_open(path_, access, errno);
  }
  const off_t end = lseek(file_.get(), 0, SEEK_END);
  if (end < 0) refuse_open(path_, access, errno);
  size_bytes_ = end;
  io_ = std::make_unique<ImageIo>(file_, kernel_claim_);
}

void ImageDevice::grow(uint64_t size_bytes) {
  size_bytes_ = std::max<off_t>(static_cast<off_t>(size_bytes_), lseek(file_.get(), 0, SEEK_END));
  if (is_block_device_ || size_bytes <= size_bytes_) return Device::grow(size_bytes);
  set_length(file_, path_, size_bytes);
  size_bytes_ = size_bytes;
}

}  // namespace hwfs::device
