// The kernel drops an invalidated page even if writing it back fails, and any cached hole may be dirty. So holes are
// invalidated in slices, each with enough space set aside to fill it. A slice that proves clean gives its space back.
#include <unistd.h>

#include "fuse/server.h"

namespace hwfs::fuse {
namespace {

// Bounds the wait on a volume that is nearly full. The next request goes on from there.
constexpr int kMostSlices = 1024;

struct HoleWriteback {
  fuse_ino_t node;
  std::vector<PageRange> last_pages;
  Writeback::Done done;
  BlockNumber next = BlockNumber::none;  // Within the file.
  int slices = 0;
};

struct Slice {
  std::vector<Extent> extents;
  uint64_t cost_blocks = 0;
};

// Blocks that are preallocated, or past the file's end, cost nothing.
Slice choose_slice(Server& server, fuse_ino_t node, BlockNumber next) {
  const format::Shape& shape = server.files().shape();
  const SlotNumber slot = server.slot_of(node);
  const uint64_t file_blocks = divide_up(server.files().stat(slot).size_bytes, shape.block_bytes);
  // At worst, a hole starts and ends in a page, an inode block and a double-indirect block of its own.
  const uint64_t edge_blocks = 2 * (divide_up(getpagesize(), shape.block_bytes) + 2);
  // The other half is for other writers, who would otherwise meet a false ENOSPC.
  const uint64_t room_blocks = server.stack->engine.usage().usable_blocks / 2;
  Slice slice;
  while (std::optional<Extent> extent = server.open_files.doubtful_blocks(node).find_from(next)) {
    if (raw(extent->start) < file_blocks) {
      const format::FileExtent mapped = server.files().locate(slot, uint64_t{raw(extent->start)} * shape.block_bytes);
      extent = extent->first(mapped.count);
      if (!mapped.first.has_block()) {
        const uint64_t spent_blocks = slice.cost_blocks + edge_blocks + pointer_blocks_for(shape, room_blocks);
        if (spent_blocks >= room_blocks) break;
        extent = extent->first(room_blocks - spent_blocks);
        slice.cost_blocks += extent->count + edge_blocks + pointer_blocks_for(shape, extent->count);
      }
    }
    slice.extents.push_back(*extent);
    next = extent->end();
  }
  return slice;
}

void write_back_next_slice(Server& server, HoleWriteback job) {
  const auto fail = [&](int error) { server.writeback->submit({}, [error, done = job.done](int) { done(error); }); };
  if (!server.stack->volume->is_writable()) return fail(EROFS);
  if (!server.open_files.doubtful_blocks(job.node).find_from(job.next))
    return server.writeback->submit(job.last_pages, std::move(job.done));
  Slice slice;
  if (const int error = code_of([&] { slice = choose_slice(server, job.node, job.next); }); error != 0)
    return fail(error);
  if (slice.extents.empty() || ++job.slices > kMostSlices) return fail(ENOSPC);

  const uint64_t block_bytes = server.files().shape().block_bytes;
  std::vector<PageRange> pages;
  pages.reserve(slice.extents.size());
  for (const Extent& extent : slice.extents)
    pages.push_back({job.node, raw(extent.start) * block_bytes, extent.count * block_bytes});
  job.next = slice.extents.back().end();
  server.open_files.begin_writeback(job.node);
  server.stack->engine.set_aside(server.writeback_blocks += slice.cost_blocks);
  server.writeback->submit(pages, [&server, job, slice](int error) {
    server.stack->engine.set_aside(server.writeback_blocks -= slice.cost_blocks);
    server.open_files.end_writeback(job.node, error == 0 ? std::span(slice.extents) : std::span<const Extent>());
    if (error == 0) {
      const device::PacedWork paced(server.pacer());
      return write_back_next_slice(server, job);
    }
    server.log.write(fmt::format("cannot write back the mapped pages of inode {}: {}", job.node, errno_text(error)));
    job.done(error);
  });
}

}  // namespace

void write_back(Server& server, fuse_ino_t node, std::vector<PageRange> pages, Writeback::Done done) {
  write_back_next_slice(server, {node, std::move(pages), std::move(done)});
}

}  // namespace hwfs::fuse
