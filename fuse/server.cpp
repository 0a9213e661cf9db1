#include "fuse/server.h"

#include <sys/sysmacros.h>

#include "core/posix/paths.h"

namespace hwfs::fuse {
namespace {

timespec timespec_of(const format::StoredTime& time) { return {time.get().seconds, time.get().nanoseconds}; }

// A request about a name can fail for the named file's damage, or the freelist's.
bool is_sound_directory(posix::Trees& trees, posix::FileId file) {
  return code_of([&] { trees.list(file, 0, [](const posix::ListedName& /*listed*/) { return true; }); }) == 0;
}

void release_in_snapshot(Server& server, const fuse_forget_data& forgotten) {
  const auto nodes = server.snapshot_references.find(snapshot_of(forgotten.ino));
  if (nodes == server.snapshot_references.end()) return;
  uint64_t& count = nodes->second[forgotten.ino];
  count -= std::min(count, forgotten.nlookup);
  if (count > 0) return;
  server.preloader.note_forgotten(forgotten.ino);
  nodes->second.erase(forgotten.ino);
  if (nodes->second.empty()) server.snapshot_references.erase(nodes);
}

void negotiate(void* user_data, fuse_conn_info* connection) {
  Server& server = *static_cast<Server*>(user_data);
  // The kernel truncates on open by a request of its own. For set-ID bits, see Privileges. The writeback cache stays
  // off: with it, a write to a full volume succeeds, and its bytes are dropped later.
  connection->want &= ~(FUSE_CAP_ATOMIC_O_TRUNC | FUSE_CAP_HANDLE_KILLPRIV | FUSE_CAP_AUTO_INVAL_DATA |
                        FUSE_CAP_READDIRPLUS_AUTO | FUSE_CAP_SPLICE_READ | FUSE_CAP_EXPORT_SUPPORT);
  unsigned wanted = FUSE_CAP_CACHE_SYMLINKS | FUSE_CAP_IOCTL_DIR;
  // A classic slot has no generation, so an exported file handle could lead to a later file in the same slot.
  if (server.files().shape().has_attributes)
    wanted |= FUSE_CAP_POSIX_ACL | FUSE_CAP_DONT_MASK | FUSE_CAP_EXPORT_SUPPORT;
  connection->want |= wanted & connection->capable;
  connection->time_gran = 1;
  // The kernel's limit on read-ahead and asynchronous direct requests leaves room for those that a caller waits for.
  connection->max_background = InFlight::kMostWaiters / 2;
  connection->congestion_threshold = connection->max_background;
  connection->max_read = server.options.max_read_bytes;
  server.kernel_skips_opendir = (connection->capable & FUSE_CAP_NO_OPENDIR_SUPPORT) != 0;
  // Before Linux 5.13, chattr reached a daemon with no check of the caller. This version came with 5.14.
  server.kernel_guards_file_flags = connection->proto_minor >= 34;
}

}  // namespace

device::Pacer* Server::pacer() {
  device::Simulation* simulation = stack->volume->device().simulation();
  return simulation != nullptr ? simulation->pacer() : nullptr;
}

struct stat Server::attributes_of(const posix::Stat& file) const {
  const format::Attributes& stored = file.attributes;
  const uint64_t doubtful_blocks = open_files.doubtful_blocks(inode_number(file.id())).block_count();
  const uint64_t with_doubtful_bytes =
      std::min(file.allocated_bytes + doubtful_blocks * stack->volume->shape().block_bytes, file.size_bytes);
  struct stat attributes{};
  attributes.st_ino = inode_number(file.id());
  attributes.st_mode = stored.mode;
  attributes.st_nlink = stored.link_count;
  attributes.st_uid = options.uid.value_or(stored.uid);
  attributes.st_gid = options.gid.value_or(stored.gid);
  attributes.st_rdev = makedev(stored.device_major, stored.device_minor);
  attributes.st_size = static_cast<off_t>(file.size_bytes);
  attributes.st_blocks = static_cast<blkcnt_t>(divide_up(std::max(file.allocated_bytes, with_doubtful_bytes), 512));
  attributes.st_blksize = std::max<blksize_t>(stack->volume->shape().block_bytes, 4096);
  attributes.st_atim = timespec_of(stored.accessed);
  attributes.st_mtim = timespec_of(stored.modified);
  attributes.st_ctim = timespec_of(stored.changed);
  return attributes;
}

// The kernel lets every user into an allow_root mount, and libfuse turns the others away. It can do so only if they
// have to ask for the attributes of each directory that they enter.
double Server::attribute_seconds(const posix::Stat& file) {
  const bool is_guarded = options.allow_root && S_ISDIR(file.attributes.mode);
  return is_guarded || open_files.may_hide_data(node_of(file.id())) ? 0 : kCacheSeconds;
}

// A crash can undo a creation, and the next file then gets the same slot and generation. Mixing in the birth time keeps
// their file handles apart. The root's generation must be 0.
fuse_entry_param Server::entry_of(const posix::Stat& file) {
  const uint32_t generation =
      file.slot == files().root() ? 0 : file.generation + file.attributes.born.get().nanoseconds;
  return {node_of(file.id()), generation, attributes_of(file), attribute_seconds(file), kCacheSeconds};
}

void Server::note_cached_hole(fuse_ino_t node, uint64_t offset_bytes, uint64_t length_bytes) {
  if (!is_live(node)) return;
  const bool did_hide_data = open_files.may_hide_data(node);
  open_files.note_cached_hole(node, offset_bytes, length_bytes, stack->volume->shape().block_bytes);
  if (!did_hide_data && open_files.may_hide_data(node)) invalidate_attributes(node);
}

void Server::note_access(fuse_ino_t node) {
  if (options.access_times == AccessTimes::never || !stack->volume->is_writable() || !is_live(node)) return;
  try {
    if (files().note_access(slot_of(node), options.access_times == AccessTimes::always)) invalidate_attributes(node);
  } catch (const Error& error) {
    report(error, node);  // Failing to set the access time must not fail the read.
  }
}

void Server::reference(posix::FileId file) {
  if (file.snapshot == SnapshotId::none) return files().reference(file.slot);
  if (file != posix::kSnapshotDirectory) ++snapshot_references[file.snapshot][node_of(file)];
}

void Server::release_forgotten() {
  for (const fuse_forget_data& node : forgotten) {
    if (is_command_node(node.ino)) continue;
    if (!is_live(node.ino)) {
      release_in_snapshot(*this, node);
      continue;
    }
    try {
      files().release(slot_of(node.ino), node.nlookup);
    } catch (const std::exception& failure) {
      report(failure, node.ino);
    }
    if (files().is_referenced(slot_of(node.ino))) continue;
    preloader.note_forgotten(node.ino);
    open_files.note_forgotten(node.ino);
  }
  forgotten.clear();
}

void Server::defer(fuse_req_t request, volume::Condition until) {
  attempt.deferred_until = std::move(until);
  fuse_reply_none(request);
}

bool Server::defer_for_space(fuse_req_t request, std::chrono::milliseconds patience) {
  // The kernel sends only a few later requests ahead of a queued FORGET.
  constexpr uint64_t kMostRequestsAhead = 32;
  if (!files().has_unlinked_files() || !volume().is_writable() || std::exchange(attempt.has_waited_for_space, true))
    return false;
  const auto deadline = SteadyClock::now() + patience;
  in_flight.note_deadline(deadline);
  defer(request, [=, this, turns = quiet_turns, requests = requests_taken] {
    if (quiet_turns == turns && requests_taken < requests + kMostRequestsAhead) return false;
    return forgotten.empty() && (!files().has_removals() || SteadyClock::now() >= deadline);
  });
  return true;
}

int Server::report(const std::exception& failure, fuse_ino_t node) {
  const auto* error = dynamic_cast<const Error*>(&failure);
  if (error != nullptr && error->kind() == ErrorKind::refused) return error->code();
  if (error != nullptr) stack->volume->record_error(*error);
  const bool is_damaged = error != nullptr && !volume().has_failed();
  log.write(fmt::format("{}: {}", name_in_log(file_of(stored_node(node)), is_damaged), failure.what()));
  return error != nullptr ? error->code() : EIO;
}

void Server::note_full() {
  constexpr std::chrono::minutes kPause{1};
  const auto now = SteadyClock::now();
  if (!stack->engine.has_snapshots() || now < next_note_of_full) return;
  next_note_of_full = now + kPause;
  log.write(fmt::format("a request found no space; {}", posix::kSnapshotsHoldSpace));
}

// A path costs a search of each directory above the file, so none is sought for a line that the log will leave out.
std::string Server::name_in_log(posix::FileId file, bool is_damaged) {
  const bool might_defer = std::exchange(volume().disk().may_defer, false);
  const std::optional<std::string> path = log.has_room() ? posix::path_of(trees(), file) : std::nullopt;
  if (path && is_damaged && file != posix::kSnapshotDirectory && !is_sound_directory(trees(), file)) {
    file.snapshot == SnapshotId::none ? stack->damaged_files.add(file.slot, *path)
                                      : stack->damaged_files.add(file.snapshot, *path);
  }
  volume().disk().may_defer = might_defer && volume().is_writable();
  const std::string name = path.value_or(fmt::format("inode {}", inode_number(file)));
  return present_name.empty() ? name : fmt::format("{}/{}", name == "/" ? "" : name, present_name);
}

void resume(fuse_req_t request, fuse_ino_t node, const std::function<void(Server&)>& work) {
  const device::PacedWork paced(server_of(request).pacer());
  server_of(request).attempt = Attempt::last();
  handle(request, node, work);
}

fuse_lowlevel_ops stored_file_operations() {
  fuse_lowlevel_ops operations{};
  operations.init = negotiate;
  add_name_requests(operations);
  add_read_requests(operations);
  add_data_requests(operations);
  add_attribute_requests(operations);
  add_ioctl_requests(operations);
  return operations;
}

}  // namespace hwfs::fuse
