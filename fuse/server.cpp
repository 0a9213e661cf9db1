#include "fuse/server.h"

#include <sys/sysmacros.h>

namespace hwfs::fuse {
namespace {

timespec timespec_of(const format::StoredTime& time) { return {time.get().seconds, time.get().nanoseconds}; }

void negotiate(void* user_data, fuse_conn_info* connection) {
  Server& server = *static_cast<Server*>(user_data);
  // The kernel truncates on open by a request of its own. For set-ID bits, see Privileges. The writeback cache stays
  // off: with it, a write to a full volume succeeds, and its bytes are dropped later.
  connection->want &= ~(FUSE_CAP_ATOMIC_O_TRUNC | FUSE_CAP_HANDLE_KILLPRIV | FUSE_CAP_AUTO_INVAL_DATA |
                        FUSE_CAP_READDIRPLUS_AUTO | FUSE_CAP_SPLICE_READ);
  unsigned wanted = FUSE_CAP_CACHE_SYMLINKS;
  if (server.files().is_posix()) wanted |= FUSE_CAP_POSIX_ACL | FUSE_CAP_DONT_MASK;
  connection->want |= wanted & connection->capable;
  connection->time_gran = 1;
  server.kernel_skips_opendir = (connection->capable & FUSE_CAP_NO_OPENDIR_SUPPORT) != 0;
}

}  // namespace

void Writers::add(fuse_ino_t node) {
  const std::lock_guard lock(mutex_);
  ++files_[node].handles;
}

bool Writers::remove(fuse_ino_t node) {
  const std::lock_guard lock(mutex_);
  const auto found = files_.find(node);
  if (found == files_.end() || --found->second.handles > 0) return false;
  files_.erase(found);
  return true;
}

std::vector<fuse_ino_t> Writers::nodes() const {
  const std::lock_guard lock(mutex_);
  std::vector<fuse_ino_t> all;
  all.reserve(files_.size());
  for (const auto& [node, open] : files_) all.push_back(node);
  return all;
}

void Writers::set_time_is_chosen(fuse_ino_t node, bool is_chosen) {
  const std::lock_guard lock(mutex_);
  if (const auto found = files_.find(node); found != files_.end()) found->second.time_is_chosen = is_chosen;
}

bool Writers::time_is_chosen(fuse_ino_t node) const {
  const std::lock_guard lock(mutex_);
  const auto found = files_.find(node);
  return found != files_.end() && found->second.time_is_chosen;
}

device::Pacer* Server::pacer() {
  device::Simulation* simulation = stack->volume->device().simulation();
  return simulation != nullptr ? simulation->pacer() : nullptr;
}

struct stat Server::attributes_of(const posix::Stat& file) const {
  const format::Attributes& stored = file.attributes;
  struct stat attributes{};
  attributes.st_ino = raw(file.slot);
  attributes.st_mode = stored.mode;
  attributes.st_nlink = stored.link_count;
  attributes.st_uid = options.uid.value_or(stored.uid);
  attributes.st_gid = options.gid.value_or(stored.gid);
  attributes.st_rdev = makedev(stored.device_major, stored.device_minor);
  attributes.st_size = static_cast<off_t>(file.size_bytes);
  attributes.st_blocks = static_cast<blkcnt_t>(divide_up(file.allocated_bytes, 512));
  attributes.st_blksize = std::max<blksize_t>(stack->volume->shape().block_bytes, 4096);
  attributes.st_atim = timespec_of(stored.accessed);
  attributes.st_mtim = timespec_of(stored.modified);
  attributes.st_ctim = timespec_of(stored.changed);
  return attributes;
}

fuse_entry_param Server::entry_of(const posix::Stat& file) {
  return {node_of(file.slot), file.generation, attributes_of(file), kCacheSeconds, kCacheSeconds};
}

void Server::commit_if_synchronous() {
  if (options.synchronous) files().sync();
}

void Server::note_access(fuse_ino_t node) {
  if (options.access_times == AccessTimes::never || !stack->volume->is_writable()) return;
  try {
    if (files().note_access(slot_of(node), options.access_times == AccessTimes::always)) {
      fuse_lowlevel_notify_inval_inode(session, node, -1, 0);  // Its attributes alone.
    }
  } catch (const Error& error) {
    report(error, node);  // A file that can be read must be, whatever becomes of its access time.
  }
}

void Server::let_go_of_forgotten() {
  for (const fuse_forget_data& node : forgotten) {
    if (is_command_node(node.ino)) continue;
    try {
      files().let_go(slot_of(node.ino), node.nlookup);
    } catch (const std::exception& failure) {
      report(failure, node.ino);
    }
    if (!files().is_held(slot_of(node.ino))) preloader.note_forgotten(node.ino);
  }
  forgotten.clear();
}

bool Server::put_off_for_space(fuse_req_t request) {
  if (attempt != Attempt::first || !files().holds_unlinked_files() || !stack->volume->is_writable()) return false;
  attempt = Attempt::put_off;
  fuse_reply_none(request);
  return true;
}

int Server::report(const std::exception& failure, fuse_ino_t node) {
  const auto* error = dynamic_cast<const Error*>(&failure);
  if (error != nullptr && error->kind() == ErrorKind::refused) return error->code();
  log.write(fmt::format("inode {}: {}", slot_of(stored_node(node)), failure.what()));
  if (error == nullptr) return EIO;
  stack->volume->record_error(*error);
  return error->code();
}

fuse_lowlevel_ops stored_file_operations() {
  fuse_lowlevel_ops operations{};
  operations.init = negotiate;
  add_name_requests(operations);
  add_data_requests(operations);
  add_attribute_requests(operations);
  return operations;
}

}  // namespace hwfs::fuse
