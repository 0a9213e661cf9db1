#include "core/upkeep/placement.h"

#include "core/format/list_blocks.h"

namespace hwfs::upkeep {

using engine::Operation;

std::vector<FileExtent> extents_of(posix::Stack& stack, SlotNumber slot) {
  const format::Layout& layout = stack.volume->layout();
  std::vector<FileExtent> extents;
  for (uint64_t index = 0; index < format::kEndOfAnyFile;) {
    const engine::Reply reply = stack.engine.execute(
        {.operation = Operation::locate, .slot = slot, .offset_bytes = index * layout.block_bytes()});
    if (reply.status != engine::Status::done) break;
    FileExtent found = reply.extent;
    if (found.first.has_block()) found.count = layout.adjacent_part(found.blocks()).count;
    index = found.end();
    if (found.first.is_hole()) continue;
    // The engine ends an extent wherever an inode block ends.
    const bool continues = !extents.empty() && extents.back().is_continued_by(found);
    if (continues && (found.first.is_lost() || layout.follows_on_device(found.first.block))) {
      extents.back().count += found.count;
    } else {
      extents.push_back(found);
    }
  }
  return extents;
}

uint64_t count_fragments(const std::vector<FileExtent>& extents) {
  uint64_t fragments = 0;
  BlockNumber next = BlockNumber::none;
  for (const FileExtent& extent : extents) {
    if (extent.first.has_block() && extent.first.block != std::exchange(next, extent.blocks().end())) ++fragments;
  }
  return fragments;
}

std::vector<BlockNumber> chain_from(volume::Volume& volume, BlockNumber first) {
  std::vector<BlockNumber> chain;
  volume::ExtentSet seen;
  for (BlockNumber block = first; block != BlockNumber::none;) {
    const volume::BlockRef contents = volume.read_metadata(block);
    if (!seen.try_insert({block, 1})) fail_damaged("the chain from block {} leads back to block {}", first, block);
    chain.push_back(std::exchange(block, format::link_of(contents->bytes)));
  }
  return chain;
}

}  // namespace hwfs::upkeep
