#include "core/engine/block_map.h"

namespace hwfs::engine {
namespace {

constexpr BlockNumber kNone = BlockNumber::none;

template <class PointerAt>
FileExtent gather(uint64_t index, uint64_t end, PointerAt pointer_at) {
  FileExtent extent{index, pointer_at(index), 1};
  while (extent.end() < end && pointer_at(extent.end()) == extent.pointer_at(extent.end())) ++extent.count;
  return extent;
}

}  // namespace

BlockMap::BlockMap(Context& context, Allocator& allocator)
    : context_(context),
      shape_(context.shape),
      allocator_(allocator),
      inode_(context, allocator, format::kInodeMagic, State::read_inode, State::write_inode),
      double_indirect_(context, allocator) {}

FileExtent BlockMap::find(const File& file, uint64_t index, uint64_t end) {
  FileExtent extent{index};
  if (index < shape_.direct_pointers) {
    extent = gather(index, std::min<uint64_t>(end, shape_.direct_pointers),
                    [&](uint64_t at) { return file.slot.direct_pointer(at); });
  } else if (const auto found = load_from(file, position_of(index)); found == position_of(index)) {
    const uint64_t base = first_index_at(*found);
    const ConstBytes inode = inode_.view();
    extent = gather(index, std::min(end, first_index_at(*found + 1)),
                    [&](uint64_t at) { return format::pointer_at(inode, shape_, at - base); });
  } else {
    extent.count = (found ? std::min(end, first_index_at(*found)) : end) - index;
  }
  if (extent.first.has_block() && !format::is_allocatable(extent.blocks(), shape_, context_.volume.block_count())) {
    fail_damaged("slot {} points to block {}, which no file can have", file.number, extent.first.block);
  }
  return extent;
}

void BlockMap::prepare_to_fill(const File& file, uint64_t hole_index) {
  if (!shape_.has_journal || hole_index < shape_.direct_pointers) return;
  if (load_from(file, position_of(hole_index)) != position_of(hole_index)) read_links(file, position_of(hole_index));
}

void BlockMap::prepare_to_empty(const File& file, uint64_t index, uint64_t end) {
  if (!shape_.has_journal || end <= shape_.direct_pointers) return;
  read_links(file, position_of(index));
  // Once the range's last inode block is gone, `find` reads the next one to learn where the hole ends.
  load_from(file, position_of(end - 1) + 1);
}

void BlockMap::read_links(const File& file, uint32_t position) {
  if (file.slot.root_double_indirect != kNone) double_indirect_.load(file);
  load_before(file, position);
}

void BlockMap::assign(File& file, const FileExtent& extent) {
  uint64_t index = extent.index;
  const uint64_t end = extent.end();
  for (; index < end && index < shape_.direct_pointers; ++index) {
    file.slot.set_direct_pointer(index, extent.pointer_at(index));
  }
  while (index < end) {
    const uint32_t position = position_of(index);
    load_or_insert(file, position);
    const Bytes inode = inode_.edit();
    const uint64_t base = first_index_at(position);
    for (; index < std::min(end, first_index_at(position + 1)); ++index) {
      format::set_pointer(inode, shape_, index - base, extent.pointer_at(index));
    }
    if (extent.first.is_hole()) erase_empty(file, position);
  }
}

void BlockMap::release_chain(File& file) {
  for (uint32_t position = 0; file.slot.root_inode != kNone; ++position) {
    inode_.load(file, {position, file.slot.root_inode});
    const uint64_t end = first_index_at(position + 1);
    for (uint64_t index = first_index_at(position); index < end;) {
      const FileExtent extent = find(file, index, end);
      if (extent.first.has_block()) allocator_.release(extent.blocks(), device::BlockClass::data);
      index += extent.count;
    }
    file.slot.root_inode = inode_.release(file);
  }
  double_indirect_.release_chain(file);
}

uint64_t BlockMap::chain_blocks_to_reach(const File& file, uint64_t index) {
  if (shape_.has_chain_gaps) return 0;
  const auto last = load_before(file, position_of(index) + 1);
  return pointer_blocks_for(shape_, index + 1) - pointer_blocks_for(shape_, last ? first_index_at(*last + 1) : 0);
}

void BlockMap::store() {
  inode_.store();
  double_indirect_.store();
}

std::optional<uint32_t> BlockMap::load_from(const File& file, uint32_t position) {
  if (file.slot.root_inode == kNone) return std::nullopt;
  const std::optional<uint32_t> held = inode_.position_in(file);
  if (held == position) return position;
  context_.cycles.spend(State::find_inode, 1);
  if (held && *held + 1 == position) {
    if (inode_.link() == kNone) return std::nullopt;
    return inode_.load(file, {position, inode_.link()});
  }
  if (position == 0 || file.slot.root_double_indirect == kNone) return follow_chain(file, position);
  std::optional<Placed> listed;
  try {
    listed = double_indirect_.find_from(file, position);
  } catch (const Error& error) {
    if (!shape_.has_pointer_headers) throw;
    // Fall back on the inode chain. Otherwise a block that was reached once, by the chain, could be out of reach later
    // in the same operation.
    context_.volume.note_bad_copy(error);
    return follow_chain(file, position);
  }
  return load_listed(file, listed);
}

std::optional<uint32_t> BlockMap::follow_chain(const File& file, uint32_t position) {
  uint32_t reached = inode_.load(file, {0, file.slot.root_inode});
  while (reached < position && inode_.link() != kNone) reached = inode_.load(file, {reached + 1, inode_.link()});
  return reached >= position ? std::optional(reached) : std::nullopt;
}

std::optional<uint32_t> BlockMap::load_before(const File& file, uint32_t position) {
  if (file.slot.root_inode == kNone || position == 0) return std::nullopt;
  if (inode_.position_in(file) == position - 1) return position - 1;
  context_.cycles.spend(State::find_inode, 1);
  if (file.slot.root_double_indirect == kNone) {
    const uint32_t root = inode_.load(file, {0, file.slot.root_inode});
    return root < position ? std::optional(root) : std::nullopt;
  }
  return load_listed(file, double_indirect_.find_before(file, position));
}

std::optional<uint32_t> BlockMap::load_listed(const File& file, std::optional<Placed> listed) {
  if (!listed) return std::nullopt;
  if (inode_.load(file, *listed) != listed->position) {
    fail_damaged("the double-indirect list of slot {} disagrees with inode block {}", file.number, listed->address);
  }
  return listed->position;
}

void BlockMap::load_or_insert(File& file, uint32_t position) {
  if (load_from(file, position) == position) return;
  if (!shape_.has_chain_gaps) {
    const auto last = load_before(file, position);
    for (uint32_t gap = last ? *last + 1 : 0; gap < position; ++gap) insert(file, gap);
  }
  insert(file, position);
}

void BlockMap::insert(File& file, uint32_t position) {
  const Placed added{position, inode_.allocate(file)};
  if (const BlockNumber root = file.slot.root_inode; root != kNone) {
    if (file.slot.root_double_indirect == kNone) double_indirect_.set(file, {inode_.load(file, {0, root}), root});
    double_indirect_.set(file, added);
  }
  BlockNumber next = kNone;
  if (load_before(file, position)) {
    next = inode_.link();
    format::set_link(inode_.edit(), added.address);
  } else {
    next = std::exchange(file.slot.root_inode, added.address);
  }
  inode_.create(file, added, next);
}

// The buffer must hold the inode block at `position`.
void BlockMap::erase_empty(File& file, uint32_t position) {
  if (shape_.has_chain_gaps) {
    if (inode_.is_empty()) erase(file, position);
    return;
  }
  // A classic chain shrinks only from its end.
  while (inode_.link() == kNone && inode_.is_empty()) {
    erase(file, position);
    const std::optional<uint32_t> last = load_before(file, position);
    if (!last) return;
    position = *last;
  }
}

void BlockMap::erase(File& file, uint32_t position) {
  const BlockNumber next = inode_.release(file);
  if (file.slot.root_double_indirect == kNone) {
    file.slot.root_inode = kNone;
    return;
  }
  if (load_before(file, position)) {
    format::set_link(inode_.edit(), next);
  } else {
    file.slot.root_inode = next;
  }
  double_indirect_.set(file, {position, kNone});
  // A file that is left with one inode block has no list.
  if (file.slot.root_double_indirect == kNone || !double_indirect_.has_one_block(file)) return;
  const std::optional<Placed> first = double_indirect_.find_from(file, 0);
  if (first && !double_indirect_.find_from(file, first->position + 1))
    double_indirect_.set(file, {first->position, kNone});
}

}  // namespace hwfs::engine
