#include "device/ssd/write_buffer.h"

namespace hwfs::device::ssd {

WriteBuffer::WriteBuffer(Ftl& ftl, uint64_t size_bytes, Callback on_room)
    : ftl_(ftl),
      capacity_pages_(std::max<uint64_t>(1, size_bytes / ftl.page_bytes())),
      on_room_(on_room),
      partial_bytes_(ftl.page_bytes()) {}

void WriteBuffer::write(LogicalPage page, uint64_t skip_bytes, uint64_t length_bytes, ConstBytes data) {
  const bool continues = partial_ && partial_->page == page;
  if (length_bytes == ftl_.page_bytes()) {
    if (continues) partial_.reset();
    return program(page, data, false);
  }
  const uint64_t end_bytes = skip_bytes + length_bytes;
  if (!continues) {
    drain();
    ftl_.read(page, 0, partial_bytes_);
    partial_ = {page, skip_bytes, end_bytes};
  } else if (skip_bytes <= partial_->end_bytes && end_bytes >= partial_->begin_bytes) {
    partial_ = {page, std::min(skip_bytes, partial_->begin_bytes), std::max(end_bytes, partial_->end_bytes)};
  }
  copy_bytes(data, Bytes(partial_bytes_).subspan(skip_bytes));
  if (partial_->end_bytes - partial_->begin_bytes == ftl_.page_bytes()) drain();
}

void WriteBuffer::read(LogicalPage page, uint64_t skip_bytes, Bytes into) {
  if (!partial_ || partial_->page != page) return ftl_.read(page, skip_bytes, into);
  copy_bytes(Bytes(partial_bytes_).subspan(skip_bytes, into.size()), into);
}

void WriteBuffer::drain() {
  if (!partial_) return;
  const LogicalPage page = partial_->page;
  const bool needs_old_bytes =
      partial_->end_bytes - partial_->begin_bytes < ftl_.page_bytes() && !programs_.contains(page);
  program(page, partial_bytes_, needs_old_bytes);
  partial_.reset();
}

void WriteBuffer::program(LogicalPage page, ConstBytes data, bool needs_old_bytes) {
  ftl_.write(page, data, needs_old_bytes, [this, page] {
    const auto entry = programs_.find(page);
    if (--entry->second == 0) programs_.erase(entry);
    --pages_;
    on_room_();
  });
  ++programs_[page];
  ++pages_;
}

}  // namespace hwfs::device::ssd
