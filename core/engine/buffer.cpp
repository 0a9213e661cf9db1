#include "core/engine/buffer.h"

namespace hwfs::engine {

ConstBytes Buffer::reload(BlockNumber address) {
  store();
  block_ = context_.volume.read_metadata(address);
  context_.cycles.spend(reading_, cycles_to_move(block_->bytes.size()));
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
  if (!std::exchange(changed_, false)) return;
  context_.cycles.spend(writing_, cycles_to_move(block_->bytes.size()));
  context_.volume.write_metadata(block_);
}

void Buffer::drop() {
  block_.reset();
  changed_ = false;
}

}  // namespace hwfs::engine
