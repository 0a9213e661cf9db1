#include "device/pcm/mapped_image.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

namespace hwfs::device {

MappedImage::MappedImage(const std::string& path, Access access, std::optional<uint64_t> create_bytes)
    : path_(path), image_(path, access, create_bytes), file_(open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
  if (!file_) refuse(errno, "cannot open {}: {}", path_, errno_text(errno));
  map_whole();
}

MappedImage::~MappedImage() {
  if (!mapping_.empty()) munmap(mapping_.data(), mapping_.size());
}

void MappedImage::grow(uint64_t size_bytes) {
  image_.grow(size_bytes);
  map_whole();
}

void MappedImage::map_whole() {
  const uint64_t size_bytes = image_.geometry().size_bytes;
  if (size_bytes == mapping_.size()) return;
  void* memory = mmap(nullptr, size_bytes, PROT_READ, MAP_SHARED, file_.get(), 0);
  if (memory == MAP_FAILED) refuse(errno, "cannot map {}: {}; use it without pcm:", path_, errno_text(errno));
  if (!mapping_.empty()) munmap(mapping_.data(), mapping_.size());
  mapping_ = {static_cast<std::byte*>(memory), size_bytes};
}

int MappedImage::perform(const Request& request) {
  if (request.operation == Operation::read && request.into.empty()) return bring_in(request);
  image_.submit(request);
  return image_.collect().error;
}

// A page that cannot be read fails here as a request does. Touching it first would end the process with SIGBUS.
int MappedImage::bring_in(const Request& request) const {
  const uint64_t first = round_down(request.offset_bytes, getpagesize());
  if (madvise(&mapping_[first], request.end_bytes() - first, MADV_POPULATE_READ) == 0) return 0;
  if (errno != EINVAL) return EIO;
  ByteVector unused(request.length_bytes);  // Linux before 5.14 has no such advice.
  return file_.read_at(request.offset_bytes, unused);
}

}  // namespace hwfs::device
