#include "tools/files/placement.h"

#include "core/format/list_blocks.h"

namespace hwfs::tools {
namespace {

using engine::Operation;

// The engine ends an extent wherever an inode block ends.
bool continues(const FileRun& last, const FileRun& next, const format::Layout& layout) {
  const Run joined{last.extent.first.block, last.extent.count + 1};
  return last.file_block + last.extent.count == next.file_block &&
         last.extent.first.advanced(last.extent.count) == next.extent.first &&
         (!next.extent.first.has_block() || layout.adjacent_part(joined) == joined);
}

}  // namespace

std::vector<FileRun> runs_of(posix::Stack& stack, SlotNumber slot) {
  std::vector<FileRun> runs;
  for (uint64_t index = 0; index < engine::kEndOfAnyFile;) {
    const engine::Reply reply = stack.engine.execute(
        {.operation = Operation::locate, .slot = slot, .offset_bytes = index * stack.engine.shape().block_bytes});
    if (reply.status != engine::Status::done) break;
    engine::Extent extent = reply.extent;
    if (extent.first.has_block()) extent.count = stack.volume->layout().adjacent_part(extent.run()).count;
    if (!runs.empty() && continues(runs.back(), {index, extent}, stack.volume->layout())) {
      runs.back().extent.count += extent.count;
    } else if (!extent.first.is_hole()) {
      runs.push_back({index, extent});
    }
    index += extent.count;
  }
  return runs;
}

uint64_t count_fragments(const std::vector<FileRun>& runs) {
  uint64_t fragments = 0;
  BlockNumber next = BlockNumber::none;
  for (const auto& [file_block, extent] : runs) {
    if (extent.first.has_block() && extent.first.block != std::exchange(next, extent.run().end())) ++fragments;
  }
  return fragments;
}

std::vector<BlockNumber> chain_from(volume::Volume& volume, BlockNumber first) {
  std::vector<BlockNumber> chain;
  volume::RunSet seen;
  for (BlockNumber block = first; block != BlockNumber::none;) {
    const volume::BlockRef contents = volume.read_metadata(block);
    if (!seen.try_insert({block, 1})) fail_damaged("the chain from block {} leads back to block {}", first, block);
    chain.push_back(std::exchange(block, format::link_of(contents->bytes)));
  }
  return chain;
}

Fragmentation measure_fragmentation(posix::Stack& stack, const std::function<void(uint64_t, uint64_t)>& progress) {
  Fragmentation found;
  for (const Run& run : stack.engine.free_runs()) {
    ++found.free_runs;
    found.longest_free_blocks = std::max<uint64_t>(found.longest_free_blocks, run.count);
  }
  const uint32_t slot_count = stack.engine.usage().slot_count;
  for (uint32_t number = raw(stack.engine.shape().first_file_slot); number < slot_count; ++number) {
    progress(number, slot_count);
    const engine::Reply reply = stack.engine.execute({.operation = Operation::inspect, .slot = SlotNumber{number}});
    if (reply.status != engine::Status::done || reply.file.slot.kind != format::SlotKind::data) continue;
    const uint64_t fragments = count_fragments(runs_of(stack, SlotNumber{number}));
    found.fragments += fragments;
    found.files_with_data += fragments > 0 ? 1 : 0;
    found.fragmented_files += fragments > 1 ? 1 : 0;
  }
  return found;
}

}  // namespace hwfs::tools
