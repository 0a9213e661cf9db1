#include "fuse/preloader.h"

#include <fcntl.h>

#include "fuse/server.h"

namespace hwfs::fuse {
namespace {

// As far as the kernel itself would read ahead.
constexpr uint64_t kLargestFileBytes = 128 * kKiB;

void preload(Server& server, fuse_ino_t node) {
  const SlotNumber slot = server.slot_of(node);
  const uint64_t size_bytes = server.files().stat(slot).size_bytes;
  if (size_bytes == 0 || size_bytes > kLargestFileBytes) return;
  server.reply_buffer.resize(std::max(server.reply_buffer.size(), kLargestFileBytes));
  fuse_bufvec contents{.count = 1};
  contents.buf[0] = {.size = server.files().read(slot, 0, server.reply_buffer), .mem = server.reply_buffer.data()};
  fuse_lowlevel_notify_store(server.session, node, 0, &contents, FUSE_BUF_NO_SPLICE);
}

}  // namespace

void Preloader::note_open(Server& server, fuse_ino_t node, int flags) {
  if (node >= has_been_open_.size()) has_been_open_.resize(node + 1);
  if (has_been_open_[node]) return;
  has_been_open_[node] = true;
  if ((flags & (O_ACCMODE | O_TRUNC | O_DIRECT)) != O_RDONLY) return;
  try {
    preload(server, node);
  } catch (const Error& error) {
    server.report(error, node);  // The file opens, and its damaged part fails when it is read.
  }
}

void Preloader::note_forgotten(fuse_ino_t node) {
  if (node < has_been_open_.size()) has_been_open_[node] = false;
}

}  // namespace hwfs::fuse
