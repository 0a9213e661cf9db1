#include "core/engine/superblock.h"

namespace hwfs::engine {
namespace {

// The first core's superblock buffer holds every block, and the later core's 4 KiB. The slots beyond that are written
// a block at a time.
size_t whole_bytes(Context& context) {
  const format::Shape& shape = context.shape;
  if (shape.is_posix()) return 0;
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
      whole_(whole_bytes(context)) {
  read_each_block();
}

void Superblock::load() {
  store();
  if (context_.shape.is_posix()) return read_each_block();
  data_.read(whole_run(), whole_, State::read_super_block);
  data_.drain();
  for (size_t i = 0; i < whole_run().count; ++i) blocks_[i].settle(part_of_whole(i));
  decode_header();
}

void Superblock::store() {
  if (std::exchange(header_changed_, false)) hwfs::store(blocks_[0].edit(), 0, header_);
  if (std::exchange(write_whole_, false) && context_.volume.is_writable()) write_whole();
  for (Buffer& block : blocks_) block.store();
}

format::SuperblockHeader& Superblock::edit_header() {
  header_changed_ = true;
  ++context_.edits;
  return header_;
}

void Superblock::set_free_blocks(uint64_t count) {
  edit_header().free_blocks = count;
  write_whole_ = !context_.shape.is_posix();
}

void Superblock::read_each_block() {
  for (uint32_t i = 0; i < blocks_.size(); ++i) blocks_[i].reload(format::kSuperblockStart + i);
  decode_header();
}

void Superblock::decode_header() {
  header_ = format::decode_superblock_header(blocks_[0].view(), context_.shape, context_.volume.block_count());
}

void Superblock::write_whole() {
  for (size_t i = 0; i < whole_run().count; ++i) copy_bytes(blocks_[i].view(), part_of_whole(i));
  data_.write(whole_run(), whole_, State::write_super_block);
  data_.drain();
  for (size_t i = 0; i < whole_run().count; ++i) blocks_[i].settle(part_of_whole(i));
}

Run Superblock::whole_run() const {
  return {format::kSuperblockStart, static_cast<uint32_t>(whole_.size() / context_.shape.block_bytes)};
}

Bytes Superblock::part_of_whole(size_t index) {
  return Bytes(whole_).subspan(index * context_.shape.block_bytes, context_.shape.block_bytes);
}

}  // namespace hwfs::engine
