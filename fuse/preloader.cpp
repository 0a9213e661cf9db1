#include "fuse/preloader.h"

#include <fcntl.h>

#include "fuse/server.h"

namespace hwfs::fuse {
namespace {

// As far as the kernel itself would read ahead.
constexpr uint64_t kLargestFileBytes = 128 * kKiB;

void preload(Server& server, fuse_ino_t node) {
  const uint64_t size_bytes = server.stat(node).size_bytes;
  if (size_bytes == 0 || size_bytes > kLargestFileBytes || server.rescue != nullptr) return;
  server.reply_buffer.resize(std::max(server.reply_buffer.size(), kLargestFileBytes));
  fuse_bufvec contents{.count = 1};
  bool met_hole = false;
  contents.buf[0] = {
      .size = server.tree_of(node).files.read(server.file_of(node).slot, 0, server.reply_buffer, &met_hole),
      .mem = server.reply_buffer.data()};
  if (met_hole) server.note_cached_hole(node, 0, size_bytes);
  fuse_lowlevel_notify_store(server.session, node, 0, &contents, FUSE_BUF_NO_SPLICE);
}

}  // namespace

void Preloader::note_open(Server& server, fuse_ino_t node, int flags) {
  if (is_live(node) && node >= has_been_open_.size()) has_been_open_.resize(node + 1);
  if (is_live(node) ? has_been_open_[node] : opened_in_snapshots_.contains(node)) return;
  try {
    if ((flags & (O_ACCMODE | O_TRUNC | O_DIRECT)) == O_RDONLY) preload(server, node);
  } catch (const Error& error) {
    server.report(error, node);  // The file opens, and its damaged part fails when it is read.
  }
  // Only now, since the open may have been deferred.
  if (is_live(node)) {
    has_been_open_[node] = true;
  } else {
    opened_in_snapshots_.insert(node);
  }
}

void Preloader::note_forgotten(fuse_ino_t node) {
  if (node < has_been_open_.size()) has_been_open_[node] = false;
  if (!is_live(node)) opened_in_snapshots_.erase(node);
}

}  // namespace hwfs::fuse
