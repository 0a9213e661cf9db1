#include "fuse/newer_requests.h"

#include <linux/fuse.h>
#include <sys/sysmacros.h>

namespace hwfs::fuse {
namespace {

// From Linux 6.6, and so not in Debian 12's headers. The kernel's fuse_statx is laid out as a statx is.
constexpr uint32_t kStatxOpcode = 52;
struct StatxReply {
  uint64_t cache_seconds = 0;
  std::array<uint32_t, 6> unused{};
  struct statx file{};
};
static_assert(sizeof(StatxReply) == 288);

statx_timestamp timestamp_of(const timespec& time) { return {time.tv_sec, static_cast<uint32_t>(time.tv_nsec)}; }

}  // namespace

void process_request(Server& server, const fuse_buf& request) {
  uint32_t& opcode = static_cast<fuse_in_header*>(request.mem)->opcode;
  const uint32_t sent = opcode;
  server.is_statx = sent == kStatxOpcode;
  if (server.is_statx) opcode = FUSE_GETATTR;
  if (sent == FUSE_TMPFILE) opcode = FUSE_CREATE;
  server.privileges.note_request(request);
  fuse_session_process_buf(server.session, &request);
  server.stack->engine.set_aside(server.writeback_blocks);  // The write of a mapped page lifts it.
  opcode = sent;                                            // The request may be deferred, and come here again.
}

void reply_statx(fuse_req_t request, const struct stat& attributes, std::optional<format::Time> born,
                 double cache_seconds) {
  StatxReply reply{static_cast<uint64_t>(cache_seconds)};
  struct statx& file = reply.file;
  file.stx_mask = STATX_BASIC_STATS | (born ? STATX_BTIME : 0);
  file.stx_blksize = attributes.st_blksize;
  file.stx_nlink = attributes.st_nlink;
  file.stx_uid = attributes.st_uid;
  file.stx_gid = attributes.st_gid;
  file.stx_mode = attributes.st_mode;
  file.stx_ino = attributes.st_ino;
  file.stx_size = attributes.st_size;
  file.stx_blocks = attributes.st_blocks;
  file.stx_atime = timestamp_of(attributes.st_atim);
  file.stx_mtime = timestamp_of(attributes.st_mtim);
  file.stx_ctime = timestamp_of(attributes.st_ctim);
  if (born) file.stx_btime = {born->seconds, born->nanoseconds};
  file.stx_rdev_major = major(attributes.st_rdev);
  file.stx_rdev_minor = minor(attributes.st_rdev);
  fuse_reply_buf(request, reinterpret_cast<const char*>(&reply), sizeof reply);
}

}  // namespace hwfs::fuse
