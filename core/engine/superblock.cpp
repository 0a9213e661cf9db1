#include "core/engine/superblock.h"

namespace hwfs::engine {
namespace {

// The superblock buffer of the papers' first core holds the whole superblock, and that of the later core 4 KiB. The
// slots beyond that are written a block at a time.
size_t whole_bytes(Context& context) {
  const format::Shape& shape = context.shape;
  if (shape.has_journal) return 0;
  const uint64_t all_bytes = uint64_t{shape.superblock_blocks} * shape.block_bytes;
  const device::Simulation* simulation = context.volume.device().simulation();
  if (simulation != nullptr && simulation->parameters().engine_core == "first") return all_bytes;
  return std::clamp<uint64_t>(4 * kKiB, shape.block_bytes, all_bytes);
}

}  // namespace

Superblock::Superblock(Context& context, DataPath& data)
    : context_(context),
      data_(data),
      blocks_(context.shape.superblock_blocks, Buffer(context, State::read_super_block, State::write_super_block)),
      stored_anchor_(context.snapshots.anchor()),
      whole_(whole_bytes(context)) {
  read_each_block();
}

void Superblock::load() {
  store();
  if (context_.shape.has_journal) return read_each_block();
  data_.read(whole_extent(), whole_, State::read_super_block);
  data_.drain();
  for (size_t i = 0; i < whole_extent().count; ++i) blocks_[i].settle(part_of_whole(i));
  decode_header();
}

void Superblock::store() {
  if (std::exchange(header_changed_, false)) hwfs::store(blocks_[0].edit(), 0, header_);
  if (const format::SnapshotAnchor& anchor = context_.snapshots.anchor(); stored_anchor_ != anchor) {
    stored_anchor_ = anchor;
    hwfs::store(blocks_[0].edit(), format::kSnapshotAnchorAt, anchor);
  }
  if (std::exchange(write_whole_, false) && context_.volume.is_writable()) write_whole();
  for (Buffer& block : blocks_) block.store();
}

format::SuperblockHeader& Superblock::edit_header() {
  header_changed_ = true;
  context_.note_edit();
  return header_;
}

void Superblock::set_free_blocks(uint64_t count) {
  edit_header().free_blocks = count;
  write_whole_ = !context_.shape.has_journal;
}

void Superblock::restore_first_block(ConstBytes bytes) {
  const size_t slot_bytes = context_.shape.slot_bytes;
  format::SuperblockHeader old = format::decode_superblock_header(bytes, context_.shape, context_.volume.block_count());
  old.freelist = header_.freelist;
  old.free_blocks = header_.free_blocks;
  edit_header() = old;
  copy_bytes(bytes.subspan(slot_bytes), blocks_[0].edit().subspan(slot_bytes));
}

void Superblock::read_each_block() {
  for (uint32_t i = 0; i < blocks_.size(); ++i) blocks_[i].reload(format::kSuperblockStart + i);
  decode_header();
}

void Superblock::decode_header() {
  header_ = format::decode_superblock_header(blocks_[0].view(), context_.shape, context_.volume.block_count());
}

void Superblock::write_whole() {
  for (size_t i = 0; i < whole_extent().count; ++i) copy_bytes(blocks_[i].view(), part_of_whole(i));
  data_.write(whole_extent(), whole_, State::write_super_block);
  data_.drain();
  for (size_t i = 0; i < whole_extent().count; ++i) blocks_[i].settle(part_of_whole(i));
}

Extent Superblock::whole_extent() const {
  return {format::kSuperblockStart, static_cast<uint32_t>(whole_.size() / context_.shape.block_bytes)};
}

Bytes Superblock::part_of_whole(size_t index) {
  return Bytes(whole_).subspan(index * context_.shape.block_bytes, context_.shape.block_bytes);
}

}  // namespace hwfs::engine
