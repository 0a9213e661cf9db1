#include "core/engine/freelist.h"

#include "core/format/list_blocks.h"
#include "core/volume/block_sets.h"

namespace hwfs::engine {

using Page = volume::ExtentSet::Page;

Freelist::Freelist(Context& context, Superblock& superblock)
    : context_(context),
      superblock_(superblock),
      buffer_(context, State::read_freelist, State::write_freelist),
      blocks_(context.shape.freelist_extents, read_pages()) {
  if (blocks_.block_count() != superblock.header().free_blocks) {
    fail_damaged("the freelist holds {} blocks, and the superblock counts {}", blocks_.block_count(),
                 superblock.header().free_blocks);
  }
}

// Addresses rise along the list, and only a sole block may be empty, so the walk ends.
std::vector<Page> Freelist::read_pages() {
  std::vector<Page> pages;
  const uint32_t block_count = context_.volume.block_count();
  for (BlockNumber address = superblock_.header().freelist; address != BlockNumber::none;) {
    if (!format::is_allocatable({address, 1}, context_.shape, block_count)) {
      fail_damaged("the freelist leads to block {}, where it cannot be", address);
    }
    const ConstBytes block = buffer_.load(address);
    Page page{format::decode_freelist_block(block, address, context_.shape, block_count), address, false};
    address = format::link_of(block);
    const bool in_order = page.extents.empty()
                              ? pages.empty() && address == BlockNumber::none
                              : pages.empty() || pages.back().extents.back().end() < page.extents[0].start;
    if (!in_order) fail_damaged("freelist block {} is out of order", page.home);
    pages.push_back(std::move(page));
  }
  buffer_.drop();
  return pages;
}

void Freelist::take(Extent extent) {
  blocks_.erase(extent);
  changed_ = true;
  context_.note_edit();
}

void Freelist::require_in_use(Extent extent) const {
  if (has_any(blocks_, extent))
    fail_damaged("some of blocks {} to {} are both in use and free", extent.start, raw(extent.end()) - 1);
}

void Freelist::give(Extent extent) {
  require_in_use(extent);
  blocks_.insert(extent);
  changed_ = true;
  context_.note_edit();
}

void Freelist::store(const std::function<BlockNumber()>& allocate, const std::function<void(BlockNumber)>& release) {
  if (!changed_) return;
  // Allocating or freeing a page's block changes the freelist again. Pages split half full, so the loop converges.
  std::vector<Page>& pages = blocks_.pages();
  std::vector<BlockNumber> spare_homes;
  while (true) {
    for (const BlockNumber home : blocks_.take_vacated_homes()) spare_homes.push_back(home);
    const auto homeless = std::ranges::find(pages, BlockNumber::none, &Page::home);
    if (spare_homes.empty()) {
      if (homeless == pages.end()) break;
      spare_homes.push_back(allocate());
      continue;
    }
    if (homeless == pages.end()) {
      release(spare_homes.back());
    } else {
      homeless->home = spare_homes.back();
      (homeless - 1)->changed = true;  // Its link changes. The first page always keeps its block.
    }
    spare_homes.pop_back();
  }

  for (size_t i = 0; i < pages.size(); ++i) {
    if (!std::exchange(pages[i].changed, false)) continue;
    const BlockNumber next = i + 1 < pages.size() ? pages[i + 1].home : BlockNumber::none;
    format::encode_freelist_block(buffer_.create(pages[i].home), pages[i].extents, next);
    buffer_.store();
    buffer_.drop();
  }
  superblock_.set_free_blocks(blocks_.block_count());
  changed_ = false;
}

}  // namespace hwfs::engine
