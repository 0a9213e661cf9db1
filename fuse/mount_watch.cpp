#include "fuse/mount_watch.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <linux/fuse.h>
#include <sys/mount.h>
#include <unistd.h>

namespace hwfs::fuse {
namespace {

Descriptor open_table() { return Descriptor(open("/proc/self/mountinfo", O_RDONLY | O_CLOEXEC)); }

// True for a request that the kernel sends only if the file system is writable, and that needs no file open already.
bool begins_change(ConstBytes request) {
  switch (load<fuse_in_header>(request).opcode) {
    case FUSE_OPEN: return (load<fuse_open_in>(request, sizeof(fuse_in_header)).flags & O_ACCMODE) != O_RDONLY;
    case FUSE_IOCTL: {
      const uint32_t command = load<fuse_ioctl_in>(request, sizeof(fuse_in_header)).cmd;
      return command == FS_IOC_SETFLAGS || command == FS_IOC_FSSETXATTR;
    }
    case FUSE_CREATE:
    case FUSE_TMPFILE:
    case FUSE_MKNOD:
    case FUSE_MKDIR:
    case FUSE_SYMLINK:
    case FUSE_LINK:
    case FUSE_UNLINK:
    case FUSE_RMDIR:
    case FUSE_RENAME:
    case FUSE_RENAME2:
    case FUSE_SETATTR:
    case FUSE_SETXATTR:
    case FUSE_REMOVEXATTR: return true;
    default: return false;
  }
}

bool may_set_access_time(uint32_t opcode) {
  return opcode == FUSE_OPEN || opcode == FUSE_READDIR || opcode == FUSE_READDIRPLUS;
}

}  // namespace

MountWatch::MountWatch(Server& server, MountOptions& options, std::optional<MountEntry> mount)
    : server_(server),
      options_(options),
      first_(std::move(mount)),
      asked_flags_(options.flags),
      changes_(open_table()),
      wakes_(open_table()) {
  server.mount_watch = this;
  read_table();
}

// Polling the mount table costs a system call, so only the requests that depend on it pay for one.
void MountWatch::note_request(const fuse_buf& request) {
  const ConstBytes bytes(static_cast<const std::byte*>(request.mem), request.size);
  const auto header = load<fuse_in_header>(bytes);
  // A remount in another namespace raises no event in ours. Our mount helper asks for the status afterwards, so read
  // the table then.
  const bool may_ask_status = header.opcode == FUSE_GETXATTR && header.nodeid == FUSE_ROOT_ID;
  if (may_ask_status) read_table();
  if (is_read_only_ && begins_change(bytes)) {
    read_table();
    is_read_only_ = false;
  }
  if (may_ask_status || is_paused_ || may_set_access_time(header.opcode)) update();
}

void MountWatch::update() {
  if (pollfd news{changes_.get(), POLLPRI}; poll(&news, 1, 0) == 1) read_table();
  act();
}

// Once our namespace has no mount left, the state that was last seen is kept.
void MountWatch::read_table() {
  if (!first_) return;
  mounts_ = find_mounts_of(first_->device);
  has_tried_remount_ = false;
  if (mounts_.empty()) return;
  is_read_only_ = mounts_.front().superblock_read_only;
  follow_flags();
}

// A request does not say which mount it came through, so access times follow the writable mount that updates them most
// often.
void MountWatch::follow_flags() {
  constexpr MountFlags kAccessFlags = MS_NOATIME | MS_RELATIME | MS_STRICTATIME | MS_NODIRATIME;
  options_.access_times = AccessTimes::never;
  options_.directory_access_times = false;
  for (const MountEntry& mount : mounts_) {
    // fusermount3 cannot pass on strictatime or nodiratime, so what was asked for holds until a remount changes them.
    const MountFlags flags = ((mount.flags ^ first_->flags) & kAccessFlags) == 0 ? asked_flags_ : mount.flags;
    if (mount.read_only || access_times_of(flags) == AccessTimes::never) continue;
    options_.access_times = std::max(options_.access_times, access_times_of(flags));
    options_.directory_access_times |= (flags & MS_NODIRATIME) == 0;
  }
  options_.synchronous = (mounts_.front().flags & (MS_SYNCHRONOUS | MS_DIRSYNC)) != 0;
}

void MountWatch::act() {
  const bool is_writable = server_.stack->volume->is_writable();
  const bool is_remounting = remount_.is_running();
  if (is_read_only_) {
    // The kernel has closed all files that were open for writing or unlinked, but its RELEASE and FORGET requests may
    // still be on their way.
    if (is_writable && !server_.open_files.has_writers() && !server_.files().has_unlinked_files()) pause();
  } else if (is_paused_) {
    resume();
  } else if (!is_writable && !is_remounting && !mounts_.empty() && !std::exchange(has_tried_remount_, true)) {
    if (geteuid() == 0) remount_.start(mounts_.front());
  }
}

void MountWatch::pause() {
  try {
    server_.stack->mark_clean();
    is_paused_ = true;
  } catch (const Error& error) {
    server_.report(error, FUSE_ROOT_ID);
  }
}

void MountWatch::resume() {
  is_paused_ = false;
  server_.stack->volume->reopen();
}

}  // namespace hwfs::fuse
