// Requests that open, change and sync a file's contents.
#include <fcntl.h>
#include <unistd.h>

#include "fuse/server.h"

namespace hwfs::fuse {
namespace {

// The `fh` of a handle whose writes bypass the kernel's cache without O_DIRECT.
constexpr uint64_t kDirectHandle = 1;

bool is_for_writing(const fuse_file_info& handle) { return (handle.flags & O_ACCMODE) != O_RDONLY; }

}  // namespace

void prepare_handle(fuse_file_info& handle) {
  handle.keep_cache = 1;
  handle.noflush = 1;  // Every write has reached us by the time that it returns, so close has nothing to report.
}

void note_opened(Server& server, fuse_ino_t node, const fuse_file_info& handle) {
  if (is_for_writing(handle)) server.open_files.add(node, handle.flags);
}

namespace {

// The kernel does not know a file's flags, so it checks none of this.
void apply_file_flags(Server& server, fuse_ino_t node, fuse_file_info& opened) {
  if (!is_live(node) && !is_for_writing(opened)) return;
  const format::Attributes attributes = server.files().stat(server.slot_of(node)).attributes;
  if (is_for_writing(opened)) {
    server.volume().require_writable();
    (opened.flags & O_APPEND) != 0 ? posix::require_mutable(attributes) : posix::require_unprotected(attributes);
  }
  if ((attributes.flags & format::kAppendOnly) == 0) return;
  // Direct I/O rules out a shared mapping. Before Linux 6.6 its writes leave cached pages stale, so each open drops
  // them.
  opened.keep_cache = 0;
  if ((opened.flags & O_ACCMODE) != O_RDWR) return;
  opened.direct_io = 1;
  opened.fh = kDirectHandle;
}

void open_file(fuse_req_t request, fuse_ino_t node, fuse_file_info* opened) {
  handle(request, node, [&](Server& server) {
    prepare_handle(*opened);
    apply_file_flags(server, node, *opened);
    // Reads that the kernel answers from its page cache never reach us, so opening for reading counts as the access.
    if ((opened->flags & O_ACCMODE) != O_WRONLY && (opened->flags & O_NOATIME) == 0) server.note_access(node);
    server.preloader.note_open(server, node, opened->flags);
    // From now on a store through a mapping may fill a hole unseen, so the kernel's cached attributes may go stale.
    if ((opened->flags & O_ACCMODE) == O_RDWR && server.open_files.has_cached_hole(node))
      server.invalidate_attributes(node);
    if (fuse_reply_open(request, opened) == 0) note_opened(server, node, *opened);
  });
}

void release(fuse_req_t request, fuse_ino_t node, fuse_file_info* opened) {
  handle(request, node, [&](Server& server) {
    if (is_for_writing(*opened) && server.open_files.remove(node, opened->flags))
      server.files().close(server.slot_of(node));
    fuse_reply_err(request, 0);
  });
}

void clear_set_id(Server& server, fuse_req_t request, fuse_ino_t node) {
  const std::optional<uint32_t> mode = server.privileges.cleared_mode(server, request, node);
  if (!mode) return;
  server.files().change(server.slot_of(node), {.mode = mode, .only_clears_set_id = true});
  server.invalidate_attributes(node);
}

// The cached page that holds the end of a file goes on past it, and so covers any hole that is made there.
void note_hole_at_end(Server& server, fuse_ino_t node, uint64_t end_of_hole_bytes) {
  const uint64_t size_bytes = server.files().stat(server.slot_of(node)).size_bytes;
  const uint64_t hole_bytes = round_up(size_bytes, server.stack->volume->shape().block_bytes);
  if (size_bytes > 0 && hole_bytes < end_of_hole_bytes) server.note_cached_hole(node, hole_bytes, 1);
}

void write_file(fuse_req_t request, fuse_ino_t node, const char* data, size_t size, off_t offset,
                fuse_file_info* opened) {
  const bool is_direct = opened->writepage == 0 && ((opened->flags & O_DIRECT) != 0 || opened->fh == kDirectHandle);
  // The kernel follows a buffered O_SYNC or O_DSYNC write with FSYNC, but may leave a direct one to us.
  const bool must_be_durable = server_of(request).options.synchronous || (is_direct && (opened->flags & O_DSYNC) != 0);
  const bool is_buffered = opened->writepage == 0 && !is_direct;
  size_t answer_bytes = size;
  const auto work = [&](Server& server, const std::function<void()>& on_accepted) {
    const SlotNumber slot = server.slot_of(node);
    clear_set_id(server, request, node);
    if (opened->writepage == 0) server.open_files.set_time_is_chosen(node, false);
    if (opened->writepage != 0) server.stack->engine.set_aside(0);
    note_hole_at_end(server, node, offset);
    const bool keep_times = opened->writepage != 0 && server.open_files.time_is_chosen(node);
    size_t written = 0;
    try {
      while (written < size) {
        written += server.files().write(slot, offset + written, text_bytes({data, size}).subspan(written), keep_times,
                                        is_direct ? nullptr : on_accepted);
      }
    } catch (const Error& error) {
      // The kernel takes a short writeback of mapped pages as complete, and a short direct write as EIO.
      if (written == 0 || !is_buffered || error.kind() != ErrorKind::refused) throw;
    }
    answer_bytes = written;
  };
  // Newer kernels keep the bytes of a refused or short write in their cache, where a read would find them.
  const auto reply_without = [&](size_t from, const SendReply& reply) {
    if (!is_buffered || from == size) return reply();
    reply_when_uncached(request, {node, offset + from, size - from}, reply);
  };
  const auto late_reply = [&] {
    const auto reply = [=] { fuse_reply_write(request, answer_bytes); };
    reply_without(answer_bytes, [=] {
      must_be_durable ? reply_when_durable(request, node, reply) : reply_when_written(request, node, reply);
    });
  };
  const auto reply_error = [&](fuse_req_t /*request*/, int code) {
    reply_without(0, [=] { fuse_reply_err(request, code); });
  };
  handle_early(request, node, work, [&] { fuse_reply_write(request, size); }, late_reply, reply_error);
}

void sync_volume(fuse_req_t request, fuse_ino_t node, int /*data_only*/, fuse_file_info* /*opened*/) {
  handle(request, node, [&](Server& /*server*/) { reply_when_durable(request, node, success_of(request)); });
}

void allocate(fuse_req_t request, fuse_ino_t node, int mode, off_t offset, off_t length, fuse_file_info* /*opened*/) {
  handle(request, node, [&](Server& server) {
    const int action = mode & ~FALLOC_FL_KEEP_SIZE;
    if (action != 0 && action != FALLOC_FL_PUNCH_HOLE && action != FALLOC_FL_ZERO_RANGE) refuse(EOPNOTSUPP);
    // A job that meets ENOSPC in a later step can no longer be deferred.
    const posix::Capacity capacity = server.files().capacity();
    const bool may_not_fit = divide_up(length, capacity.block_bytes) >= capacity.available_blocks;
    if (action != FALLOC_FL_PUNCH_HOLE && may_not_fit && server.defer_for_space(request)) return;
    clear_set_id(server, request, node);
    note_hole_at_end(server, node, offset + length);
    if (action != 0) server.note_cached_hole(node, offset, length);  // The kernel zeroes and keeps a page at each end.
    posix::FileSystem& files = server.files();
    const SlotNumber slot = server.slot_of(node);
    const auto contents = action == 0 ? posix::AllocateMode::keep_contents : posix::AllocateMode::zero;
    reply_when_done(request, node,
                    action == FALLOC_FL_PUNCH_HOLE
                        ? files.punch_in_steps(slot, offset, length)
                        : files.allocate_in_steps(slot, offset, length, mode != action, contents),
                    success_of(request));
  });
}

// The next extent of doubtful blocks, as the offsets of its start and end, neither of them before `offset_bytes`.
std::pair<uint64_t, uint64_t> next_doubtful_range(Server& server, fuse_ino_t node, uint64_t offset_bytes) {
  const uint64_t block_bytes = server.files().shape().block_bytes;
  const auto found = server.open_files.doubtful_blocks(node).find_from(BlockNumber::none + offset_bytes / block_bytes);
  if (!found) return {UINT64_MAX, UINT64_MAX};
  return {std::max(offset_bytes, raw(found->start) * block_bytes), raw(found->end()) * block_bytes};
}

// Nothing between `offset_bytes` and `searched_bytes` is data.
uint64_t find_data(Server& server, fuse_ino_t node, uint64_t offset_bytes, uint64_t searched_bytes) {
  const posix::Tree tree = server.tree_of(node);
  const SlotNumber slot = server.file_of(node).slot;
  uint64_t found = UINT64_MAX;
  const int code = code_of([&] { found = tree.files.seek(slot, searched_bytes, engine::SeekTarget::data); });
  if (code != 0 && code != ENXIO) refuse(code);
  found = std::min(found, next_doubtful_range(server, node, offset_bytes).first);
  if (found >= tree.files.stat(slot).size_bytes) refuse(ENXIO);
  return found;
}

uint64_t find_hole(Server& server, fuse_ino_t node, uint64_t found) {
  const posix::Tree tree = server.tree_of(node);
  const SlotNumber slot = server.file_of(node).slot;
  const uint64_t size_bytes = tree.files.stat(slot).size_bytes;
  if (found >= size_bytes) refuse(ENXIO);
  while (found < size_bytes) {
    found = tree.files.seek(slot, found, engine::SeekTarget::hole);
    const auto [begin, end] = next_doubtful_range(server, node, found);
    if (begin > found) break;
    found = std::min(end, size_bytes);
  }
  return found;
}

void seek(fuse_req_t request, fuse_ino_t node, off_t offset, int whence, fuse_file_info* /*opened*/) {
  handle_with_mapped_stores(request, node, [=](Server& server) {
    if (whence != SEEK_DATA && whence != SEEK_HOLE) refuse(EINVAL);
    if (offset < 0) refuse(ENXIO);
    if (server.rescue != nullptr) return reply_with_rescued_seek(server, request, node, offset, whence);
    const auto target = whence == SEEK_DATA ? engine::SeekTarget::data : engine::SeekTarget::hole;
    const auto searched = std::make_shared<uint64_t>(offset);
    const posix::Tree tree = server.tree_of(node);
    // The job keeps its tree open.
    const auto approach = [tree, job = tree.files.approach_in_steps(server.file_of(node).slot, searched, target)] {
      return job();
    };
    reply_after_steps(request, node, approach, [=, &server] {
      const uint64_t found =
          whence == SEEK_DATA ? find_data(server, node, offset, *searched) : find_hole(server, node, *searched);
      fuse_reply_lseek(request, static_cast<off_t>(found));
    });
  });
}

}  // namespace

void add_data_requests(fuse_lowlevel_ops& operations) {
  operations.open = open_file;
  operations.release = release;
  operations.write = write_file;
  operations.fsync = operations.fsyncdir = sync_volume;
  operations.fallocate = allocate;
  operations.lseek = seek;
}

}  // namespace hwfs::fuse
