// Requests about a file's contents.
#include <fcntl.h>
#include <unistd.h>

#include "core/base/page_aligned.h"
#include "fuse/server.h"

namespace hwfs::fuse {

void prepare_handle(fuse_file_info& handle) {
  handle.keep_cache = 1;
  handle.noflush = 1;  // Every write has reached us by the time that it returns, so close has nothing to report.
  handle.fh = (handle.flags & O_ACCMODE) == O_RDONLY ? 0 : 1;
}

bool is_for_writing(const fuse_file_info& handle) { return handle.fh != 0; }

namespace {

void open_file(fuse_req_t request, fuse_ino_t node, fuse_file_info* opened) {
  handle(request, node, [&](Server& server) {
    prepare_handle(*opened);
    if (is_for_writing(*opened)) server.stack->volume->require_writable();
    // Reads that the kernel answers from its cache never reach us, so opening for reading counts as the access.
    if ((opened->flags & O_ACCMODE) != O_WRONLY && (opened->flags & O_NOATIME) == 0) server.note_access(node);
    server.preloader.note_open(server, node, opened->flags);
    if (fuse_reply_open(request, opened) == 0 && is_for_writing(*opened)) server.writers.add(node);
  });
}

void release(fuse_req_t request, fuse_ino_t node, fuse_file_info* opened) {
  handle(request, node, [&](Server& server) {
    if (is_for_writing(*opened) && server.writers.remove(node)) server.files().close(server.slot_of(node));
    fuse_reply_err(request, 0);
  });
}

void read_file(fuse_req_t request, fuse_ino_t node, size_t size, off_t offset, fuse_file_info* /*opened*/) {
  handle(request, node, [&](Server& server) {
    const Bytes into = page_aligned(server.reply_buffer, size);
    fuse_reply_buf(request, reinterpret_cast<const char*>(into.data()),
                   server.files().read(server.slot_of(node), offset, into));
  });
}

void clear_set_id(Server& server, fuse_req_t request, fuse_ino_t node) {
  const std::optional<uint32_t> mode = server.privileges.cleared_mode(server, request, node);
  if (!mode) return;
  server.files().change(server.slot_of(node), {.mode = mode});
  fuse_lowlevel_notify_inval_inode(server.session, node, -1, 0);  // Its attributes alone.
}

void write_file(fuse_req_t request, fuse_ino_t node, const char* data, size_t size, off_t offset,
                fuse_file_info* opened) {
  size_t answer_bytes = size;
  const auto work = [&](Server& server, const std::function<void()>& on_accepted) {
    const SlotNumber slot = server.slot_of(node);
    clear_set_id(server, request, node);
    if (opened->writepage == 0) server.writers.set_time_is_chosen(node, false);
    const bool keep_times = opened->writepage != 0 && server.writers.time_is_chosen(node);
    const bool may_answer_early = (opened->flags & O_DIRECT) == 0;
    size_t written = 0;
    try {
      while (written < size) {
        written += server.files().write(slot, offset + written, text_bytes({data, size}).subspan(written), keep_times,
                                        may_answer_early ? on_accepted : nullptr);
      }
    } catch (const Error& error) {
      // The kernel takes a short write of mapped pages for a whole one.
      if (written == 0 || opened->writepage != 0 || error.kind() != ErrorKind::refused) throw;
    }
    answer_bytes = written;
  };
  handle_early(request, node, work, [&] { fuse_reply_write(request, answer_bytes); });
}

void sync_volume(fuse_req_t request, fuse_ino_t node, int /*data_only*/, fuse_file_info* /*opened*/) {
  handle_change(request, node, [](Server& server) { server.files().sync(); });
}

void allocate(fuse_req_t request, fuse_ino_t node, int mode, off_t offset, off_t length, fuse_file_info* /*opened*/) {
  handle_change(request, node, [&](Server& server) {
    clear_set_id(server, request, node);
    if (mode == (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE))
      return server.files().punch(server.slot_of(node), offset, length);
    if ((mode & ~FALLOC_FL_KEEP_SIZE) != 0) refuse(EOPNOTSUPP);
    server.files().allocate(server.slot_of(node), offset, length, mode == FALLOC_FL_KEEP_SIZE);
  });
}

void seek(fuse_req_t request, fuse_ino_t node, off_t offset, int whence, fuse_file_info* /*opened*/) {
  handle(request, node, [&](Server& server) {
    if (whence != SEEK_DATA && whence != SEEK_HOLE) refuse(EINVAL);
    const auto target = whence == SEEK_DATA ? engine::SeekTarget::data : engine::SeekTarget::hole;
    fuse_reply_lseek(request, static_cast<off_t>(server.files().seek(server.slot_of(node), offset, target)));
  });
}

}  // namespace

void add_data_requests(fuse_lowlevel_ops& operations) {
  operations.open = open_file;
  operations.release = release;
  operations.read = read_file;
  operations.write = write_file;
  operations.fsync = operations.fsyncdir = sync_volume;
  operations.fallocate = allocate;
  operations.lseek = seek;
}

}  // namespace hwfs::fuse
