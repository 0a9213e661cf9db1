#include "device/image/image_device.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <array>
#include <filesystem>
#include <fstream>

#include "core/base/size.h"
#include "device/image/image_lock.h"

namespace hwfs::device {
namespace {

[[noreturn]] void refuse_open(const std::string& path, Access access, int code) {
  if (code == ENOENT) refuse(code, "{} does not exist; check the path, or make it with 'mkhwfs DEVICE SIZE'", path);
  if (code == EISDIR) refuse(code, "{} is a directory; name an image file or a block device", path);
  if (code == EBUSY) refuse(code, "{} is mounted, or in use by the kernel; unmount it first", path);
  if (code == EACCES || code == EPERM || code == EROFS) {
    const bool can_read = access == Access::read_write && ::access(path.c_str(), R_OK) == 0;
    refuse(code, "cannot {} {}: {}; get permission from its owner{}", can_read ? "write to" : "open", path,
           errno_text(code), can_read ? ", or mount it with -o ro" : "");
  }
  refuse(code, "cannot open {}: {}", path, errno_text(code));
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
  Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) return {};
  const Span shown{parse_size(property("offset")), parse_size(property("sizelimit"))};
  if (shown.offset_bytes == 0 && shown.length_bytes == 0) {
    lock_image(file, path, access, {});
  } else {
    // Only a descriptor that may write can keep other readers out of a range.
    if (access == Access::read_write) file = Descriptor(open(path.c_str(), O_RDWR | O_CLOEXEC));
    if (file) lock_image(file, path, access, Span{shown.offset_bytes, std::max<uint64_t>(shown.length_bytes, 1)});
  }
  return file;
}

}  // namespace

ImageDevice::ImageDevice(std::string path, Access access, std::optional<uint64_t> create_bytes,
                         std::optional<Span> part)
    : path_(std::move(path)) {
  if (create_bytes) create_if_missing(path_, *create_bytes);
  // O_NONBLOCK keeps a FIFO from hanging us; it means nothing to a file or a disk.
  file_ = Descriptor(open(path_.c_str(), (access == Access::read_only ? O_RDONLY : O_RDWR) | O_CLOEXEC | O_NONBLOCK));
  struct stat status{};
  if (!file_ || fstat(file_.get(), &status) != 0) refuse_open(path_, access, errno);
  if (S_ISDIR(status.st_mode)) refuse_open(path_, access, EISDIR);
  is_block_device_ = S_ISBLK(status.st_mode);
  if (!is_block_device_ && !S_ISREG(status.st_mode)) {
    refuse(ENOTBLK, "{} is a special file; name an image file or a block device", path_);
  }

  lock_image(file_, path_, access, part);
  if (is_block_device_) backing_file_ = lock_backing_file(status.st_rdev, access);
  if (is_block_device_ && access == Access::read_write) {
    kernel_claim_ = Descriptor(open(path_.c_str(), O_RDWR | O_EXCL | O_CLOEXEC));
    if (!kernel_claim_) refuse_open(path_, access, errno);
  }
  metadata_reader_ = Descriptor(open(fmt::format("/proc/self/fd/{}", file_.get()).c_str(), O_RDONLY | O_CLOEXEC));
  const off_t end = lseek(file_.get(), 0, SEEK_END);
  if (end < 0) refuse_open(path_, access, errno);
  size_bytes_ = end;
}

void ImageDevice::grow(uint64_t size_bytes) {
  if (is_block_device_ || size_bytes <= size_bytes_) return Device::grow(size_bytes);
  set_length(file_, path_, size_bytes);
  size_bytes_ = size_bytes;
}

void ImageDevice::prefetch(uint64_t offset_bytes, uint64_t length_bytes) {
  const uint64_t started_bytes = keeps_cached_ ? 0 : direct_.prefetch(offset_bytes, length_bytes);
  advice_.prefetch(offset_bytes + started_bytes, length_bytes - started_bytes);
}

int ImageDevice::perform(const Request& request) {
  if (keeps_cached_) return transfer(request);
  const bool is_read = request.operation == Operation::read;
  if (!is_read) direct_.forget(request.offset_bytes, request.length_bytes);
  const uint64_t taken_bytes = is_read ? direct_.take(request.offset_bytes, request.into) : 0;
  if (is_read && taken_bytes == request.length_bytes) return 0;
  const Request rest = request.part(taken_bytes, request.length_bytes - taken_bytes);
  const int error = transfer(rest);
  if (error == 0) advice_.note(rest);
  return error;
}

int ImageDevice::transfer(const Request& request) {
  switch (request.operation) {
    case Operation::read: return reader_for(request.block_class).read_at(request.offset_bytes, request.into);
    case Operation::write: return file_.write_at(request.offset_bytes, request.from);
    case Operation::flush: return flush();
    case Operation::discard: return discard(request);
  }
  return EINVAL;
}

const Descriptor& ImageDevice::reader_for(BlockClass block_class) const {
  return block_class != BlockClass::data && metadata_reader_ ? metadata_reader_ : file_;
}

int ImageDevice::flush() {
  const FlushMark mark(file_);
  return fdatasync(file_.get()) == 0 ? 0 : errno;
}

int ImageDevice::discard(const Request& request) {
  const std::array<uint64_t, 2> range = {request.offset_bytes, request.length_bytes};
  const int result = is_block_device_ ? ioctl(kernel_claim_.get(), BLKDISCARD, range.data())
                                      : fallocate(file_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                                                  static_cast<off_t>(range[0]), static_cast<off_t>(range[1]));
  // A discard is advice, so a disk that cannot take it, or not at this alignment, has not failed.
  return result == 0 || errno == EOPNOTSUPP || errno == EINVAL ? 0 : errno;
}

}  // namespace hwfs::device
