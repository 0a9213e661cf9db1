// The freelist, against the blocks that the files were found to use.
#include "core/check/survey.h"
#include "core/format/list_blocks.h"

namespace hwfs::check {
namespace {

std::vector<Run> read_freelist(Survey& survey) {
  std::vector<Run> runs;
  for (BlockNumber address = survey.header.freelist; address != BlockNumber::none;) {
    if (!format::is_allocatable({address, 1}, survey.shape, survey.volume.block_count()) ||
        !survey.claimed.try_insert({address, 1})) {
      fail_damaged("the freelist cannot go on in block {}", address);
    }
    const volume::BlockRef block = survey.volume.read_metadata(address);
    const std::vector<Run> more =
        format::decode_freelist_block(block->bytes, address, survey.shape, survey.volume.block_count());
    address = format::link_of(block->bytes);
    const bool is_sole = runs.empty() && address == BlockNumber::none;
    if (more.empty() ? !is_sole : !runs.empty() && more[0].start <= runs.back().end()) {
      fail_damaged("freelist block {} is out of order", block->number);
    }
    runs.insert(runs.end(), more.begin(), more.end());
  }
  return runs;
}

}  // namespace

void check_free_space(Survey& survey) {
  std::vector<Run> runs;
  if (!survey.attempt(Fault::freelist, {}, [&] { runs = read_freelist(survey); })) return;
  uint64_t free_blocks = 0;
  volume::RunSet accounted = survey.claimed;
  for (const Run& run : runs) {
    free_blocks += run.count;
    if (accounted.try_insert(run)) continue;
    survey.add(Fault::freelist, {}, "block {} is both in use and free", accounted.find_from(run.start)->start);
    include(accounted, run);
  }
  if (free_blocks != survey.header.free_blocks) {
    survey.add(Fault::totals, {}, "{} blocks are free, and the superblock counts {}", free_blocks,
               survey.header.free_blocks);
  }
  const uint64_t leaked = survey.volume.block_count() - raw(survey.shape.first_free_block()) - accounted.block_count();
  if (leaked > 0) survey.add(Fault::leaked_blocks, {}, "{} blocks are neither in use nor free", leaked);
}

}  // namespace hwfs::check
