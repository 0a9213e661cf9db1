#include "tests/support/memory_image.h"

namespace hwfs::test {

void MemoryImage::grow(uint64_t size_bytes) { size_bytes_ = std::max(size_bytes_, size_bytes); }

void MemoryImage::read(uint64_t offset_bytes, Bytes into) const {
  require(offset_bytes + into.size() <= size_bytes_);
  while (!into.empty()) {
    const Bytes part = into.first(std::min(into.size(), kPageBytes - offset_bytes % kPageBytes));
    if (const size_t index = offset_bytes / kPageBytes; index < pages_.size() && pages_[index]) {
      copy_bytes(ConstBytes(*pages_[index]).subspan(offset_bytes % kPageBytes, part.size()), part);
    } else {
      zero_bytes(part);
    }
    offset_bytes += part.size();
    into = into.subspan(part.size());
  }
}

void MemoryImage::write(uint64_t offset_bytes, ConstBytes from) {
  require(offset_bytes + from.size() <= size_bytes_);
  pages_.resize(std::max(pages_.size(), divide_up(offset_bytes + from.size(), kPageBytes)));
  while (!from.empty()) {
    const ConstBytes part = from.first(std::min(from.size(), kPageBytes - offset_bytes % kPageBytes));
    std::shared_ptr<Page>& page = pages_[offset_bytes / kPageBytes];
    if (page.use_count() != 1) page = page ? std::make_shared<Page>(*page) : std::make_shared<Page>();
    copy_bytes(part, Bytes(*page).subspan(offset_bytes % kPageBytes));
    offset_bytes += part.size();
    from = from.subspan(part.size());
  }
}

}  // namespace hwfs::test
