#include "core/engine/buffer.h"

namespace hwfs::engine {

ConstBytes Buffer::reload(BlockNumber address) {
  store();
  block_ = context_.port.read_metadata(address, reading_);
  return view();
}

Bytes Buffer::create(BlockNumber address) {
  store();
  block_ = context_.volume.new_metadata(address);
  return edit();
}

Bytes Buffer::edit() {
  changed_ = true;
  ++context_.edits;
  return block_->bytes;
}

void Buffer::store() {
  if (std::exchange(changed_, false)) context_.port.write_metadata(block_, writing_);
}

void Buffer::settle(ConstBytes bytes) {
  copy_bytes(bytes, block_->bytes);
  changed_ = false;
}

void Buffer::drop() {
  block_.reset();
  changed_ = false;
}

}  // namespace hwfs::engine
