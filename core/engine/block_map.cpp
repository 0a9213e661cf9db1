#include "core/engine/block_map.h"

namespace hwfs::engine {
namespace {

constexpr BlockNumber kNone = BlockNumber::none;

template <class PointerAt>
Extent gather(uint64_t first, uint64_t end, PointerAt pointer_at) {
  Extent extent{pointer_at(first), 1};
  while (first + extent.count < end && pointer_at(first + extent.count) == extent.first.advanced(extent.count)) {
    ++extent.count;
  }
  return extent;
}

}  // namespace

BlockMap::BlockMap(Context& context, Allocator& allocator)
    : context_(context),
      shape_(context.shape),
      allocator_(allocator),
      inode_(context, allocator, format::kInodeMagic, State::read_inode, State::write_inode),
      double_indirect_(context, allocator) {}

Extent BlockMap::find(const File& file, uint64_t index, uint64_t end) {
  Extent extent;
  if (index < shape_.direct_pointers) {
    extent = gather(index, std::min<uint64_t>(end, shape_.direct_pointers),
                    [&](uint64_t at) { return file.slot.direct_pointer(at); });
  } else if (const auto found = load_from(file, position_of(index)); found == position_of(index)) {
    const uint64_t base = first_index_at(*found);
    const ConstBytes inode = inode_.view();
    extent = gather(index - base, std::min<uint64_t>(end - base, shape_.inode_pointers),
                    [&](uint64_t at) { return format::pointer_at(inode, shape_, at); });
  } else {
    extent.count = (found ? std::min(end, first_index_at(*found)) : end) - index;
  }
  if (extent.first.has_block() && !format::is_allocatable(extent.run(), shape_, context_.volume.block_count())) {
    fail_damaged("slot {} points to block {}, which no file can have", file.number, extent.first.block);
  }
  return extent;
}

void BlockMap::assign(File& file, uint64_t index, Extent extent) {
  const uint64_t start = index;
  const uint64_t end = index + extent.count;
  for (; index < end && index < shape_.direct_pointers; ++index) {
    file.slot.set_direct_pointer(index, extent.first.advanced(index - start));
  }
  while (index < end) {
    const uint32_t position = position_of(index);
    load_or_insert(file, position);
    const Bytes inode = inode_.edit();
    const uint64_t base = first_index_at(position);
    for (; index < std::min(end, base + shape_.inode_pointers); ++index) {
      format::set_pointer(inode, shape_, index - base, extent.first.advanced(index - start));
    }
    if (extent.first.is_hole()) erase_empty(file, position);
  }
}

void BlockMap::release_chain(File& file) {
  for (uint32_t position = 0; file.slot.root_inode != kNone; ++position) {
    inode_.load(file, {position, file.slot.root_inode});
    const uint64_t end = first_index_at(position + 1);
    for (uint64_t index = first_index_at(position); index < end;) {
      const Extent extent = find(file, index, end);
      if (extent.first.has_block()) allocator_.release(extent.run(), device::BlockClass::data);
      index += extent.count;
    }
    file.slot.root_inode = inode_.release(file);
  }
  double_indirect_.release_chain(file);
}

uint64_t BlockMap::chain_blocks_to_reach(const File& file, uint64_t index) {
  if (shape_.is_posix()) return 0;
  const auto with_list = [&](uint64_t inodes) {
    return inodes + (inodes > 1 ? divide_up(inodes, shape_.double_indirect_pointers) : 0);
  };
  const auto last = load_before(file, position_of(index) + 1);
  return with_list(position_of(index) + 1) - with_list(last ? *last + 1 : 0);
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
  if (position == 0 || file.slot.root_double_indirect == kNone) {
    const uint32_t root = inode_.load(file, {0, file.slot.root_inode});
    return root >= position ? std::optional(root) : std::nullopt;
  }
  return load_listed(file, double_indirect_.find_from(file, position));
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
  if (!shape_.is_posix()) {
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

// The buffer holds the inode block at `position`.
void BlockMap::erase_empty(File& file, uint32_t position) {
  if (shape_.is_posix()) {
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
  const uint32_t root = inode_.load(file, {0, file.slot.root_inode});
  if (inode_.link() == kNone) double_indirect_.set(file, {root, kNone});
}

}  // namespace hwfs::engine
