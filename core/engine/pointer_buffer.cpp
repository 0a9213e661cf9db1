#include "core/engine/pointer_buffer.h"

namespace hwfs::engine {

uint32_t PointerBuffer::load(const File& file, Placed least) {
  const uint32_t block_count = context_.volume.block_count();
  // A classic chain has no gaps, so one that is longer than the volume has a loop.
  const bool loops = !context_.shape.has_chain_gaps && least.position >= block_count;
  if (loops || !format::is_allocatable({least.address, 1}, context_.shape, block_count)) {
    fail_damaged("a chain of slot {} leads to block {}, where it cannot be", file.number, least.address);
  }
  owner_ = SlotNumber::none;
  position_ = format::decode_position(buffer_.load(least.address), least.address, context_.shape,
                                      {magic_, file.number, file.slot.generation, least.position});
  owner_ = file.number;
  return position_;
}

BlockNumber PointerBuffer::allocate(File& file) {
  ++file.slot.block_count;
  return context_.shape.is_shadow(file.number) ? allocator_.allocate_apart() : allocator_.allocate_metadata();
}

void PointerBuffer::create(const File& file, Placed placed, BlockNumber link) {
  const Bytes block = buffer_.create(placed.address);
  format::start_pointer_block(block, context_.shape, {magic_, file.number, file.slot.generation, placed.position});
  format::set_link(block, link);
  owner_ = file.number;
  position_ = placed.position;
}

BlockNumber PointerBuffer::release(File& file) {
  const BlockNumber next = link();
  const BlockNumber address = buffer_.address();
  buffer_.drop();
  owner_ = SlotNumber::none;
  --file.slot.block_count;
  allocator_.release({address, 1}, device::BlockClass::metadata);
  return next;
}

std::optional<uint32_t> PointerBuffer::position_in(const File& file) const {
  return owner_ == file.number ? std::optional(position_) : std::nullopt;
}

}  // namespace hwfs::engine
