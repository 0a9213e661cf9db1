#include "core/engine/double_indirect.h"

namespace hwfs::engine {
namespace {

constexpr size_t kMostKeptBytes = 4 * kMiB;
constexpr size_t kBytesPerList = 96;

}  // namespace

DoubleIndirect::DoubleIndirect(Context& context, Allocator& allocator)
    : context_(context),
      buffer_(context, allocator, format::kDoubleIndirectMagic, State::read_double_indirect,
              State::write_double_indirect) {}

std::optional<Placed> DoubleIndirect::find_from(const File& file, uint32_t position) {
  const uint32_t width = context_.shape.double_indirect_pointers;
  const List& list = list_of(file);
  for (auto block = std::ranges::lower_bound(list, list_position(context_.shape, position), {}, &Placed::position);
       block != list.end(); ++block) {
    buffer_.load(file, *block);
    const uint32_t first = first_inode_at(context_.shape, block->position);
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
  for (auto block = std::ranges::upper_bound(list, list_position(context_.shape, position), {}, &Placed::position);
       block != list.begin();) {
    buffer_.load(file, *--block);
    const uint32_t first = first_inode_at(context_.shape, block->position);
    for (uint32_t entry = std::min(position - first, width); entry-- > 0;) {
      const BlockNumber address = format::address_at(buffer_.view(), context_.shape, entry);
      if (address != BlockNumber::none) return Placed{first + entry, address};
    }
  }
  return std::nullopt;
}

void DoubleIndirect::set(File& file, Placed inode) {
  const uint32_t position = list_position(context_.shape, inode.position);
  List& list = list_of(file);
  auto place = std::ranges::lower_bound(list, position, {}, &Placed::position);
  if (place != list.end() && place->position == position) {
    buffer_.load(file, *place);
  } else {
    const Placed added{position, buffer_.allocate(file)};
    link_to(file, list, place, added.address);
    buffer_.create(file, added, place == list.end() ? BlockNumber::none : place->address);
    place = list.insert(place, added);
    ++kept_blocks_;
  }
  format::set_address(buffer_.edit(), context_.shape, inode.position - first_inode_at(context_.shape, position),
                      inode.address);
  if (inode.address != BlockNumber::none || !buffer_.is_empty()) return;
  link_to(file, list, place, buffer_.release(file));
  list.erase(place);
  --kept_blocks_;
  if (list.empty()) forget(file.number);
}

void DoubleIndirect::release_chain(File& file) {
  forget(file.number);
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
  kept_blocks_ += list.size();
  // The victim is random. Evicting the oldest would keep nothing for a program that goes through too many files in
  // turn.
  while (!lists_.empty() && kept_blocks_ * sizeof(Placed) + lists_.size() * kBytesPerList > kMostKeptBytes)
    forget(lists_.lower_bound(static_cast<SlotNumber>(random_() % (uint64_t{raw(lists_.rbegin()->first)} + 1)))->first);
  return lists_[file.number] = std::move(list);
}

void DoubleIndirect::forget(SlotNumber slot) {
  if (const auto kept = lists_.extract(slot)) kept_blocks_ -= kept.mapped().size();
}

}  // namespace hwfs::engine
