#include "core/engine/slot_table.h"

namespace hwfs::engine {

using format::SlotKind;

SlotTable::SlotTable(Context& context, Superblock& superblock, Allocator& allocator, BlockMap& map)
    : context_(context),
      shape_(context.shape),
      superblock_(superblock),
      allocator_(allocator),
      map_(map),
      buffer_(context, State::read_super_block, State::write_super_block) {
  if (superblock_.header().slot_count > capacity()) fail_damaged("the superblock counts more slots than there are");
}

File SlotTable::load(SlotNumber number) {
  if (number == SlotNumber::none || raw(number) >= superblock_.header().slot_count) {
    fail_damaged("slot {} is named, and does not exist", number);
  }
  const size_t offset = size_t{raw(number) % shape_.slots_per_block} * shape_.slot_bytes;
  const ConstBytes bytes = buffer_with(number).view().subspan(offset);
  return {number, format::decode_slot(bytes, number, shape_, context_.volume.block_count())};
}

void SlotTable::store(const File& file) {
  const size_t offset = size_t{raw(file.number) % shape_.slots_per_block} * shape_.slot_bytes;
  const ConstBytes bytes = bytes_of(file.slot).first(shape_.slot_bytes);
  Buffer& buffer = buffer_with(file.number);
  if (as_text(bytes) == as_text(buffer.view().subspan(offset, bytes.size()))) return;
  const bool was_protected =
      shape_.has_attributes && hwfs::load<format::Slot>(buffer.view(), offset).attributes.is_protected();
  copy_bytes(bytes, buffer.edit().subspan(offset));
  buffer_.store();
  if (!shape_.has_attributes || file.slot.attributes.is_protected() == was_protected) return;
  superblock_.edit_header().protected_files += was_protected ? -1 : 1;
  if (!was_protected)
    context_.volume.set_feature(&format::Label::read_only_features, format::kProtectedFilesFeature, true);
}

File SlotTable::allocate() {
  File file{superblock_.header().free_slots};
  if (file.number != SlotNumber::none) {
    const format::Slot freed = load_free(file.number).slot;
    file.slot.generation = freed.generation + 1;
    superblock_.edit_header().free_slots = freed.next;
  } else {
    if (superblock_.header().slot_count == capacity()) grow();
    file.number = SlotNumber{superblock_.edit_header().slot_count++};
  }
  ++superblock_.edit_header().file_count;
  return file;
}

void SlotTable::release(const File& file) {
  format::SuperblockHeader& header = superblock_.edit_header();
  store({file.number, {.next = header.free_slots, .generation = file.slot.generation}});
  header.free_slots = file.number;
  --header.file_count;
}

uint64_t SlotTable::blocks_to_add(uint32_t slots) {
  if (slots == 0) return 0;
  // One slot stays spare, because a file's attributes are replaced by way of a new one, even on a full volume.
  const uint64_t wanted = uint64_t{raw(shape_.first_file_slot)} + superblock_.header().file_count + slots + 1;
  if (wanted > UINT32_MAX) refuse(ENOSPC);
  return divide_up(wanted - std::min(wanted, capacity()), shape_.slots_per_block);
}

// Skipped on a classic volume, which has no cache, and so would read all this twice.
void SlotTable::prepare_to_allocate(uint32_t slots) {
  if (!shape_.has_journal) return;
  for (SlotNumber free = superblock_.header().free_slots; slots > 0 && free != SlotNumber::none; --slots)
    free = load_free(free).slot.next;
  for (uint32_t number = superblock_.header().slot_count; slots > 0 && number < capacity(); --slots)
    buffer_with(SlotNumber{number++});
  if (slots == 0) return;
  for (const SlotNumber owner : shape_.slot_file_owners()) prepare_to_extend(owner);
}

void SlotTable::prepare_to_extend(SlotNumber number) {
  const File file = load(number);
  map_.prepare_to_fill(file, file.slot.length_bytes / shape_.block_bytes);
}

File SlotTable::load_free(SlotNumber number) {
  File file = load(number);
  if (file.slot.kind != SlotKind::free || number < shape_.first_file_slot)
    fail_damaged("slot {} is on the free list, and in use", number);
  return file;
}

std::optional<File> SlotTable::find(const format::ShortName& name) {
  superblock_.load();
  for (uint32_t number = raw(shape_.first_file_slot); number < superblock_.header().slot_count; ++number) {
    context_.cycles.spend(State::match_filename, cycles_to_move(sizeof name));
    const File file = load(SlotNumber{number});
    if (file.slot.name == name && file.slot.kind != SlotKind::free && file.slot.orphan != format::Orphan::unlinked) {
      return file;
    }
  }
  return std::nullopt;
}

Buffer& SlotTable::buffer_with(SlotNumber number) {
  if (raw(number) < shape_.superblock_slots) return superblock_.block_with(number);
  buffer_.load(address_of((raw(number) - shape_.superblock_slots) / shape_.slots_per_block));
  return buffer_;
}

uint64_t SlotTable::capacity() {
  return shape_.superblock_slots +
         load(format::kSlotFile).slot.length_bytes / shape_.block_bytes * shape_.slots_per_block;
}

BlockNumber SlotTable::address_of(uint32_t index) {
  if (index < addresses_.size() && addresses_[index] != BlockNumber::none) return addresses_[index];
  BlockNumber address = BlockNumber::none;
  try {
    address = mapped_address(format::kSlotFile, index);
  } catch (const Error& error) {
    if (!shape_.has_slot_file_shadow) throw;
    address = mapped_address(format::kSlotFileShadow, index);
    context_.volume.note_bad_copy(error);
  }
  if (index >= addresses_.size()) addresses_.resize(index + 1);
  return addresses_[index] = address;
}

BlockNumber SlotTable::mapped_address(SlotNumber owner, uint32_t index) {
  const format::Pointer pointer = map_.find(load(owner), index, index + 1).first;
  if (!pointer.is_written()) fail_damaged("block {} of the slot file is missing", index);
  return pointer.block;
}

void SlotTable::grow() {
  const BlockNumber address = allocator_.allocate_metadata();
  buffer_.create(address);
  buffer_.store();
  for (const SlotNumber owner : shape_.slot_file_owners()) {
    File file = load(owner);
    map_.assign(file, {file.slot.length_bytes / shape_.block_bytes, {address}, 1});
    file.slot.length_bytes += shape_.block_bytes;
    ++file.slot.block_count;
    store(file);
  }
}

}  // namespace hwfs::engine
