#include "fuse/privileges.h"

#include <linux/fuse.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "fuse/server.h"

namespace hwfs::fuse {

void Privileges::attach(fuse_session* session) {
  const fuse_custom_io io{
      .writev = send, .read = [](int channel, void* into, size_t size, void*) { return read(channel, into, size); }};
  fuse_session_custom_io(session, &io, fuse_session_fd(session));
}

ssize_t Privileges::send(int channel, iovec* parts, int count, void* server) {
  const Privileges& self = static_cast<Server*>(server)->privileges;
  if (self.is_starting_ && self.is_promised_ && count == 2 && parts[1].iov_len >= FUSE_COMPAT_22_INIT_OUT_SIZE) {
    static_cast<fuse_init_out*>(parts[1].iov_base)->flags |= FUSE_HANDLE_KILLPRIV_V2;
  }
  return writev(channel, parts, count);
}

void Privileges::note_request(const fuse_buf& request) {
  const ConstBytes bytes(static_cast<const std::byte*>(request.mem), request.size);
  const auto word = [&](size_t offset) { return load<uint32_t>(bytes, sizeof(fuse_in_header) + offset); };
  const uint32_t opcode = load<fuse_in_header>(bytes).opcode;
  is_starting_ = opcode == FUSE_INIT;
  if (is_starting_) is_promised_ = (word(offsetof(fuse_init_in, flags)) & FUSE_HANDLE_KILLPRIV_V2) != 0;
  must_clear_ = opcode == FUSE_WRITE && (word(offsetof(fuse_write_in, write_flags)) & FUSE_WRITE_KILL_SUIDGID) != 0;
  if (opcode == FUSE_SETATTR) {
    // Before a write or a preallocation, and for a chown that names nobody, the kernel asks for a change of nothing.
    const uint32_t fields = word(offsetof(fuse_setattr_in, valid)) & ~(FATTR_FH | FATTR_LOCKOWNER);
    must_clear_ = fields == 0 || (fields & FATTR_KILL_SUIDGID) != 0;
  }
}

std::optional<uint32_t> Privileges::cleared_mode(posix::FileSystem& files, SlotNumber slot) const {
  if (!is_promised_ || !must_clear_) return std::nullopt;
  const uint32_t mode = files.stat(slot).attributes.mode;
  // Without the group's execute bit, the set-group-ID bit grants nothing.
  const uint32_t cleared = mode & ~(S_ISUID | ((mode & S_IXGRP) != 0 ? S_ISGID : 0));
  return S_ISDIR(mode) || cleared == mode ? std::nullopt : std::optional(cleared);
}

}  // namespace hwfs::fuse
