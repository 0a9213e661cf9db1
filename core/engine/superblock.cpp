#include "core/engine/superblock.h"

namespace hwfs::engine {

Superblock::Superblock(Context& context)
    : context_(context),
      blocks_(context.shape.superblock_blocks, Buffer(context, State::read_super_block, State::write_super_block)) {
  load();
}

void Superblock::load() {
  store();
  for (uint32_t i = 0; i < blocks_.size(); ++i) blocks_[i].reload(format::kSuperblockStart + i);
  header_ = format::decode_superblock_header(blocks_[0].view(), context_.shape, context_.volume.block_count());
}

void Superblock::store() {
  if (std::exchange(header_changed_, false)) hwfs::store(blocks_[0].edit(), 0, header_);
  for (Buffer& block : blocks_) block.store();
}

format::SuperblockHeader& Superblock::edit_header() {
  header_changed_ = true;
  ++context_.edits;
  return header_;
}

}  // namespace hwfs::engine
