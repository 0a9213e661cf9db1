#include "device/ram_device.h"

#include <sys/mman.h>
#include <unistd.h>

#include "device/base/size.h"

namespace hwfs::device {

RamDevice::RamDevice(uint64_t size_bytes) {
  void* memory = mmap(nullptr, size_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED)
    refuse(errno, "cannot make a RAM disk of {}: {}", format_size(size_bytes), errno_text(errno));
  contents_ = {static_cast<std::byte*>(memory), size_bytes};
}

RamDevice::~RamDevice() { munmap(contents_.data(), contents_.size()); }

int RamDevice::perform(const Request& request) {
  const Bytes range = contents_.subspan(request.offset_bytes, request.length_bytes);
  if (request.operation == Operation::read && !request.into.empty()) copy_bytes(range, request.into);
  if (request.operation == Operation::write) copy_bytes(request.from, range);
  if (request.operation == Operation::discard) {
    const auto page_bytes = static_cast<uint64_t>(getpagesize());
    const uint64_t first = round_up(request.offset_bytes, page_bytes);
    const uint64_t end = round_down(request.end_bytes(), page_bytes);
    if (first < end && madvise(&contents_[first], end - first, MADV_DONTNEED) != 0) return errno;
  }
  return 0;
}

}  // namespace hwfs::device
