#include "core/engine/buffer.h"

namespace hwfs::engine {

ConstBytes Buffer::reload(BlockNumber address) {
  store();
  block_ = context_.view == SnapshotId::none ? context_.port.read_metadata(address, reading_)
                                             : context_.snapshots.read(context_.view, address);
  return view();
}

Bytes Buffer::create(BlockNumber address) {
  store();
  block_ = context_.volume.new_metadata(address);
  changed_ = true;  // There is nothing to preserve.
  return edit();
}

Bytes Buffer::edit() {
  if (!std::exchange(changed_, true)) context_.snapshots.preserve(block_);
  context_.note_edit();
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
