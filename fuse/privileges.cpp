#include "fuse/privileges.h"

#include <linux/fuse.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "fuse/caller.h"
#include "fuse/server.h"

namespace hwfs::fuse {

void Privileges::attach(fuse_session* session) {
  const fuse_custom_io io{
      .writev = send, .read = [](int channel, void* into, size_t size, void*) { return read(channel, into, size); }};
  fuse_session_custom_io(session, &io, fuse_session_fd(session));
}

ssize_t Privileges::send(int channel, iovec* parts, int count, void* server) {
  const Privileges& self = static_cast<Server*>(server)->privileges;
  if (self.is_starting_ && count == 2 && parts[1].iov_len >= FUSE_COMPAT_22_INIT_OUT_SIZE) {
    // libfuse 3.14 also leaves out the flag that lets lookups in one directory overlap.
    static_cast<fuse_init_out*>(parts[1].iov_base)->flags |=
        FUSE_PARALLEL_DIROPS | (self.is_promised_ ? FUSE_HANDLE_KILLPRIV_V2 : 0);
  }
  return writev(channel, parts, count);
}

void Privileges::note_request(const fuse_buf& request) {
  const ConstBytes bytes(static_cast<const std::byte*>(request.mem), request.size);
  const auto word = [&](size_t offset) { return load<uint32_t>(bytes, sizeof(fuse_in_header) + offset); };
  const uint32_t opcode = load<fuse_in_header>(bytes).opcode;
  is_starting_ = opcode == FUSE_INIT;
  if (is_starting_) is_promised_ = (word(offsetof(fuse_init_in, flags)) & FUSE_HANDLE_KILLPRIV_V2) != 0;
  clear_ = Clear::never;
  if (opcode == FUSE_WRITE) {
    if ((word(offsetof(fuse_write_in, write_flags)) & FUSE_WRITE_KILL_SUIDGID) != 0) clear_ = Clear::always;
  } else if (opcode == FUSE_FALLOCATE) {
    clear_ = Clear::unless_privileged;  // FUSE_FALLOCATE has no flag that asks for this.
  } else if (opcode == FUSE_SETATTR) {
    const uint32_t fields = word(offsetof(fuse_setattr_in, valid)) & ~(FATTR_FH | FATTR_LOCKOWNER);
    if ((fields & FATTR_KILL_SUIDGID) != 0) clear_ = Clear::always;
    // chown(-1, -1) arrives as a SETATTR with no fields, and the kernel lets anyone send that.
    if (fields == 0) clear_ = Clear::for_owner;
  }
}

std::optional<uint32_t> Privileges::cleared_mode(Server& server, fuse_req_t request, fuse_ino_t node) const {
  if (!is_promised_ || clear_ == Clear::never) return std::nullopt;
  const struct stat file = server.attributes_of(server.files().stat(server.slot_of(node)));
  if (S_ISDIR(file.st_mode) || (file.st_mode & (S_ISUID | S_ISGID)) == 0) return std::nullopt;
  const uid_t caller = fuse_req_ctx(request)->uid;
  if (clear_ == Clear::for_owner && caller != file.st_uid && caller != 0) return std::nullopt;
  if (clear_ == Clear::unless_privileged && may_keep_set_id(request)) return std::nullopt;
  // Without the group's execute bit, the set-group-ID bit grants nothing, so a change by a member of the group keeps
  // it.
  const bool keeps_setgid = (file.st_mode & S_IXGRP) == 0 && may_keep_setgid(request, file);
  const uint32_t cleared = file.st_mode & ~(S_ISUID | (keeps_setgid ? 0 : S_ISGID));
  return cleared == file.st_mode ? std::nullopt : std::optional(cleared);
}

}  // namespace hwfs::fuse
