#include "core/engine/double_indirect.h"

namespace hwfs::engine {
namespace {

constexpr size_t kMostListsKept = 1024;

}  // namespace

DoubleIndirect::DoubleIndirect(Context& context, Allocator& allocator)
    : context_(context),
      buffer_(context, allocator, format::kDoubleIndirectMagic, State::read_double_indirect,
              State::write_double_indirect) {}

std::optional<Placed> DoubleIndirect::find_from(const File& file, uint32_t position) {
  const uint32_t width = context_.shape.double_indirect_pointers;
  const List& list = list_of(file);
  for (auto block = std::ranges::lower_bound(list, position / width, {}, &Placed::position); block != list.end();
       ++block) {
    buffer_.load(file, *block);
    const uint32_t first = block->position * width;
    for (uint32_t entry = std::max(position, first) - first; entry < width; ++entry) {
      const BlockNumber address = format::address_at(buffer_.view(), context_.shape, entry);
      if (address != BlockNumber::none) return Placed{first + entry, address};
    }
  }
  return std::nullopt;
}

std::optional<Placed> DoubleIndirect::find_before(const File& file, uint32_t position) {
  const uint32_t width = context_.shape.double_indirect_pointers;
  const List& list = list_of(file);
  for (auto block = std::ranges::upper_bound(list, position / width, {}, &Placed::position); block != list.begin();) {
    buffer_.load(file, *--block);
    const uint32_t first = block->position * width;
    for (uint32_t entry = std::min(position - first, width); entry-- > 0;) {
      const BlockNumber address = format::address_at(buffer_.view(), context_.shape, entry);
      if (address != BlockNumber::none) return Placed{first + entry, address};
    }
  }
  return std::nullopt;
}

void DoubleIndirect::set(File& file, Placed inode) {
  const uint32_t width = context_.shape.double_indirect_pointers;
  List& list = list_of(file);
  auto place = std::ranges::lower_bound(list, inode.position / width, {}, &Placed::position);
  if (place != list.end() && place->position == inode.position / width) {
    buffer_.load(file, *place);
  } else {
    const Placed added{inode.position / width, buffer_.allocate(file)};
    link_to(file, list, place, added.address);
    buffer_.create(file, added, place == list.end() ? BlockNumber::none : place->address);
    place = list.insert(place, added);
  }
  format::set_address(buffer_.edit(), context_.shape, inode.position % width, inode.address);
  if (inode.address != BlockNumber::none || !buffer_.is_empty()) return;
  link_to(file, list, place, buffer_.release(file));
  list.erase(place);
  if (list.empty()) lists_.erase(file.number);
}

void DoubleIndirect::release_chain(File& file) {
  lists_.erase(file.number);
  for (uint32_t position = 0; file.slot.root_double_indirect != BlockNumber::none; ++position) {
    buffer_.load(file, {position, file.slot.root_double_indirect});
    file.slot.root_double_indirect = buffer_.release(file);
  }
}

// Makes whatever comes before `place` lead to `next`.
void DoubleIndirect::link_to(File& file, const List& list, List::const_iterator place, BlockNumber next) {
  if (place == list.begin()) {
    file.slot.root_double_indirect = next;
  } else {
    buffer_.load(file, *(place - 1));
    format::set_link(buffer_.edit(), next);
  }
}

DoubleIndirect::List& DoubleIndirect::list_of(const File& file) {
  if (const auto kept = lists_.find(file.number); kept != lists_.end()) return kept->second;
  List list;
  for (Placed next{0, file.slot.root_double_indirect}; next.address != BlockNumber::none;) {
    list.push_back({buffer_.load(file, next), next.address});
    next = {list.back().position + 1, buffer_.link()};
  }
  if (lists_.size() >= kMostListsKept) lists_.clear();
  return lists_[file.number] = std::move(list);
}

}  // namespace hwfs::engine
