// The freelist, against the blocks that the files were found to use.
#include "core/check/checker.h"
#include "core/format/list_blocks.h"

namespace hwfs::check {
namespace {

std::vector<Extent> read_freelist(Checker& checker) {
  std::vector<Extent> extents;
  for (BlockNumber address = checker.header.freelist; address != BlockNumber::none;) {
    if (!format::is_allocatable({address, 1}, checker.shape, checker.volume.block_count()) ||
        !checker.claimed.try_insert({address, 1})) {
      fail_damaged("the freelist cannot go on in block {}", address);
    }
    const volume::BlockRef block = checker.volume.read_metadata(address);
    const std::vector<Extent> more =
        format::decode_freelist_block(block->bytes, address, checker.shape, checker.volume.block_count());
    address = format::link_of(block->bytes);
    const bool is_sole = extents.empty() && address == BlockNumber::none;
    if (more.empty() ? !is_sole : !extents.empty() && more[0].start <= extents.back().end()) {
      fail_damaged("freelist block {} is out of order", block->number);
    }
    extents.insert(extents.end(), more.begin(), more.end());
  }
  return extents;
}

}  // namespace

void check_free_space(Checker& checker) {
  std::vector<Extent> extents;
  if (!checker.attempt(Fault::freelist, {}, [&] { extents = read_freelist(checker); })) return;
  uint64_t free_blocks = 0;
  volume::ExtentSet accounted = checker.claimed;
  for (const Extent& extent : extents) {
    free_blocks += extent.count;
    if (accounted.try_insert(extent)) continue;
    checker.add(Fault::freelist, {}, "block {} is both in use and free", accounted.find_from(extent.start)->start);
    accounted.include(extent);
  }
  if (free_blocks != checker.header.free_blocks) {
    checker.add(Fault::totals, {}, "{} blocks are free, and the superblock counts {}", free_blocks,
                checker.header.free_blocks);
  }
  const uint64_t leaked =
      checker.volume.block_count() - raw(checker.shape.first_free_block()) - accounted.block_count();
  if (leaked > 0) checker.add(Fault::leaked_blocks, {}, "{} blocks are neither in use nor free", leaked);
}

}  // namespace hwfs::check
