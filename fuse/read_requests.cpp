// A read is mapped and started at once, and answered when its blocks have come.
#include "fuse/server.h"

namespace hwfs::fuse {
namespace {

// A copy to the kernel from the middle of a page can take several times as long.
constexpr size_t kPageBytes = 4 * kKiB;

struct FileRead {
  fuse_req_t request;
  fuse_ino_t node;
  uint64_t offset_bytes;
  size_t size_bytes;
  bool is_cached;  // By the kernel.
  posix::Tree tree;

  // The whole blocks that hold those bytes.
  uint64_t blocks_offset_bytes = 0;
  std::unique_ptr<std::byte, void (*)(void*)> memory{nullptr, std::free};
  Bytes blocks;

  engine::PendingRead pending;
  uint64_t read_bytes = 0;
  bool met_hole = false;
  uint32_t deferrals = 0;
};

void read_blocks(Server& server, FileRead& read, engine::PendingRead* pending) {
  read.read_bytes = read.tree.files.read(server.file_of(read.node).slot, read.blocks_offset_bytes, read.blocks,
                                         &read.met_hole, pending);
}

void finish_read(Server& server, const std::shared_ptr<FileRead>& read) {
  volume::Condition until;
  try {
    const auto go_on = [&] { until = read->tree.engine.try_to_finish(read->pending); };
    if (volume::Condition deferred = server.volume().attempt(read->deferrals, go_on)) until = std::move(deferred);
  } catch (const Error&) {
    read_blocks(server, *read, nullptr);
  }
  if (until) {
    const auto go_on = [read] { resume(read->request, read->node, [&](Server& self) { finish_read(self, read); }); };
    return server.in_flight.add(std::move(until), go_on, read->blocks.size());
  }
  if (read->met_hole && read->is_cached) server.note_cached_hole(read->node, read->offset_bytes, read->size_bytes);
  const uint64_t skipped_bytes = std::min(read->offset_bytes - read->blocks_offset_bytes, read->read_bytes);
  fuse_reply_buf(read->request, reinterpret_cast<const char*>(read->blocks.data() + skipped_bytes),
                 std::min(read->size_bytes, read->read_bytes - skipped_bytes));
}

void read_file(fuse_req_t request, fuse_ino_t node, size_t size, off_t offset, fuse_file_info* opened) {
  handle(request, node, [&](Server& server) {
    if (server.rescue != nullptr) return reply_with_rescued_bytes(server, request, node, offset, size);
    // Only a direct read names a lock owner. O_DIRECT does not tell, since such a handle can be mapped too.
    const auto read = std::make_shared<FileRead>(
        FileRead{request, node, static_cast<uint64_t>(offset), size, opened->lock_owner == 0, server.tree_of(node)});
    const uint64_t block_bytes = server.files().shape().block_bytes;
    read->blocks_offset_bytes = round_down(offset, block_bytes);
    const size_t blocks_bytes = round_up(offset + size, block_bytes) - read->blocks_offset_bytes;
    read->memory.reset(static_cast<std::byte*>(std::aligned_alloc(kPageBytes, round_up(blocks_bytes, kPageBytes))));
    if (!read->memory) refuse(ENOMEM);
    read->blocks = {read->memory.get(), blocks_bytes};
    read_blocks(server, *read, &read->pending);
    finish_read(server, read);
  });
}

}  // namespace

void add_read_requests(fuse_lowlevel_ops& operations) { operations.read = read_file; }

}  // namespace hwfs::fuse
