// What the handlers of the kernel's requests share.
#pragma once

#include <fuse_lowlevel.h>

#include "core/posix/stack.h"
#include "fuse/in_flight.h"
#include "fuse/log.h"
#include "fuse/mount_options.h"
#include "fuse/open_files.h"
#include "fuse/preloader.h"
#include "fuse/privileges.h"
#include "fuse/reply_batches.h"
#include "fuse/tasks.h"

namespace hwfs::rescue {
class Rescue;
}

namespace hwfs::fuse {

// Nothing changes a file except through the kernel, so the kernel's caches never go stale. For the directory of
// snapshots, see snapshot_tasks.h.
constexpr double kCacheSeconds = 1e9;

// A command file's node is its directory's, with this bit.
constexpr fuse_ino_t kCommandNodeBit = fuse_ino_t{1} << 32;
constexpr bool is_command_node(fuse_ino_t node) { return (node & kCommandNodeBit) != 0; }
constexpr fuse_ino_t stored_node(fuse_ino_t node) { return node & ~kCommandNodeBit; }

// The bits above that one are the snapshot's id, which is never used twice.
constexpr int kSnapshotShift = 33;
constexpr SnapshotId snapshot_of(fuse_ino_t node) { return static_cast<SnapshotId>(node >> kSnapshotShift); }
constexpr bool is_live(fuse_ino_t node) { return snapshot_of(node) == SnapshotId::none; }
constexpr fuse_ino_t inode_number(posix::FileId file) {
  return fuse_ino_t{raw(file.snapshot)} << kSnapshotShift | raw(file.slot);
}
constexpr fuse_ino_t kSnapshotDirectoryNode = inode_number(posix::kSnapshotDirectory);

class CommandFiles;
class MountWatch;

struct QueryCounts {
  uint64_t started = 0;
  uint64_t running = 0;
  uint64_t scanned_bytes = 0;
};

// The state of the request being handled. One that cannot go on yet is dropped unanswered, and the loop presents it
// again.
struct Attempt {
  uint32_t deferrals = 0;
  bool has_waited_for_space = false;
  volume::Condition deferred_until;

  // For work that cannot be retried from the request's bytes.
  static Attempt last() { return {UINT32_MAX, true}; }
};

struct Server {
  posix::FileSystem& files() { return stack->files; }
  posix::Trees& trees() { return stack->trees; }
  volume::Volume& volume() { return *stack->volume; }
  // Null unless the device is a model that is held to the wall clock.
  device::Pacer* pacer();

  // A node's number is its inode number, but for the root, which FUSE numbers 1. A command file has no slot: EPERM.
  posix::FileId file_of(fuse_ino_t node) {
    if (is_command_node(node)) refuse(EPERM);
    return {node == FUSE_ROOT_ID ? files().root() : static_cast<SlotNumber>(node & UINT32_MAX), snapshot_of(node)};
  }
  fuse_ino_t node_of(posix::FileId file) {
    return file == posix::FileId{files().root()} ? FUSE_ROOT_ID : inode_number(file);
  }
  // Its slot in the live tree. Every change asks for that, so this is what refuses a change to a snapshot.
  SlotNumber slot_of(fuse_ino_t node) {
    if (!is_live(node)) refuse(EROFS);
    return file_of(node).slot;
  }
  posix::Stat stat(fuse_ino_t node) { return trees().stat(file_of(node)); }
  posix::Tree tree_of(fuse_ino_t node) { return trees().open(snapshot_of(node)); }
  struct stat attributes_of(const posix::Stat& file) const;
  // How long the kernel may cache them.
  double attribute_seconds(const posix::Stat& file);
  fuse_entry_param entry_of(const posix::Stat& file);
  // Drops the attributes that the kernel has cached, and not the pages.
  void invalidate_attributes(fuse_ino_t node) const { fuse_lowlevel_notify_inval_inode(session, node, -1, 0); }
  // The kernel may now cache pages of this range that no block holds: see OpenFiles.
  void note_cached_hole(fuse_ino_t node, uint64_t offset_bytes, uint64_t length_bytes);

  void note_access(fuse_ino_t node);
  // The kernel has been given an entry for the file.
  void reference(posix::FileId file);
  // Releases the references that FORGET requests gave up. Nobody waits for a FORGET, so this runs after the next caller
  // has been answered, or when there is none.
  void release_forgotten();
  void defer(fuse_req_t request, volume::Condition until);
  // The kernel may send the FORGET of a removed file after a later request that needs its space. If that may be so,
  // this defers the request until the space is back, or for so long, and returns true.
  bool defer_for_space(fuse_req_t request, std::chrono::milliseconds patience = std::chrono::hours(1));
  // Logs what was not an ordinary refusal, and returns the errno value for the kernel.
  int report(const std::exception& failure, fuse_ino_t node);
  // A request has been refused with ENOSPC.
  void note_full();
  // The file's path, for the log. If `is_damaged`, the file is remembered for `hwfs info`.
  std::string name_in_log(posix::FileId file, bool is_damaged);

  const MountOptions& options;
  Log& log;
  fuse_session* session = nullptr;
  rescue::Rescue* rescue = nullptr;  // With -o rescue.
  std::unique_ptr<posix::Stack> stack;
  OpenFiles open_files;
  Preloader preloader;
  Privileges privileges;
  std::vector<fuse_forget_data> forgotten;
  // The lookup count of each node, for the snapshots of which the kernel knows any.
  std::map<SnapshotId, std::unordered_map<fuse_ino_t, uint64_t>> snapshot_references;
  SteadyClock::time_point next_note_of_full;
  // These three are set only while the request loop runs.
  CommandFiles* command_files = nullptr;
  Writeback* writeback = nullptr;
  MountWatch* mount_watch = nullptr;
  uint64_t writeback_blocks = 0;  // Free blocks that only the writebacks under way may take.
  QueryCounts queries;
  ByteVector reply_buffer;
  bool kernel_skips_opendir = false;
  bool kernel_guards_file_flags = false;
  bool is_statx = false;          // The present request, which libfuse takes for getattr.
  std::string_view present_name;  // What it looks up or removes in its directory.
  Attempt attempt;
  InFlight in_flight;
  Tasks tasks{*this};
  uint64_t requests_taken = 0;
  uint64_t quiet_turns = 0;  // Of the loop: those in which the kernel had no request.
  ReplyBatches reply_batches;
};

inline Server& server_of(fuse_req_t request) { return *static_cast<Server*>(fuse_req_userdata(request)); }

// Runs `work`, which replies. If it throws, the error is the reply. Until it has changed something it may be deferred,
// and is then run again from its start.
template <class Work, class ErrorReply = decltype(&fuse_reply_err)>
void handle(fuse_req_t request, fuse_ino_t node, Work work, ErrorReply reply_error = fuse_reply_err) {
  Server& server = server_of(request);
  try {
    volume::Condition until = server.volume().attempt(server.attempt.deferrals, [&] { work(server); });
    if (until) server.defer(request, std::move(until));
  } catch (const std::exception& failure) {
    const int code = server.report(failure, node);
    if (code == ENOSPC && server.defer_for_space(request)) return;
    if (code == ENOSPC) server.note_full();
    reply_error(request, code);
  }
}

// hole_writeback.cpp. Has the kernel write back the file's cached holes, and then these pages. It ends with ENOSPC if
// the volume is too full for that.
void write_back(Server& server, fuse_ino_t node, std::vector<PageRange> pages, Writeback::Done done);

// As `handle`, for a request that has waited, and that the loop no longer has.
void resume(fuse_req_t request, fuse_ino_t node, const std::function<void(Server&)>& work);

// For a request that tells data from holes. `work` must capture by value, since it may have to wait. If the writeback
// fails, OpenFiles::doubtful_blocks still has the holes.
template <class Work>
void handle_with_mapped_stores(fuse_req_t request, fuse_ino_t node, Work work) {
  Server& server = server_of(request);
  if (!server.open_files.may_hide_data(node)) return handle(request, node, work);
  write_back(server, node, {}, [=](int /*error*/) { resume(request, node, work); });
}

// waits.cpp. Each calls `reply` later, or answers with an error, so `reply` must capture by value.
using SendReply = std::function<void()>;
// Once all that has been changed so far is durable.
void reply_when_durable(fuse_req_t request, fuse_ino_t node, SendReply reply);
// Once the device has all the file data that has been written so far: see also ReplyBatches.
void reply_when_written(fuse_req_t request, fuse_ino_t node, SendReply reply);
// Once the kernel has dropped these pages from its cache.
void reply_when_uncached(fuse_req_t request, PageRange pages, SendReply reply);
// Once the job has finished. Other requests are served between its steps.
void reply_after_steps(fuse_req_t request, fuse_ino_t node, posix::FileSystem::LongJob job, SendReply reply);
// The same for a job that changes the file.
void reply_when_done(fuse_req_t request, fuse_ino_t node, posix::FileSystem::LongJob job, SendReply reply);
// False while a job should leave the running transaction to other requests.
bool has_room_for_job(volume::Volume& volume);

// Replies to a change: at once, or with -o sync when it is durable.
template <class Answer>
void reply_to_change(fuse_req_t request, fuse_ino_t node, const Answer& reply) {
  server_of(request).options.synchronous ? reply_when_durable(request, node, reply) : reply();
}

inline auto success_of(fuse_req_t request) {
  return [request] { fuse_reply_err(request, 0); };
}

// For a change whose reply is only its success.
template <class Work>
void handle_change(fuse_req_t request, fuse_ino_t node, Work work) {
  handle(request, node, [&](Server& server) {
    work(server);
    reply_to_change(request, node, success_of(request));
  });
}

// For a change whose outcome is certain before it is made. `work` is given a function that sends `early_reply`, so that
// the rest is done while the caller wakes. No other request can come between them. Only the device can fail the change
// after that, and the engine then turns the volume read-only, as it would in the commit. If `work` has not called it,
// `late_reply` follows.
template <class Work, class EarlyReply, class LateReply, class ErrorReply = decltype(&fuse_reply_err)>
void handle_early(fuse_req_t request, fuse_ino_t node, Work work, EarlyReply early_reply, LateReply late_reply,
                  ErrorReply reply_error = fuse_reply_err) {
  const auto work_and_reply = [&](Server& server) {
    bool answered = false;
    const auto answer = [&] {
      if (!std::exchange(answered, true)) early_reply();
    };
    try {
      work(server, server.options.synchronous ? std::function<void()>() : std::ref(answer));
      if (!answered) late_reply();
    } catch (const std::exception& failure) {
      if (!answered) throw;
      server.report(failure, node);
    }
  };
  handle(request, node, work_and_reply, reply_error);
}

// The handlers for stored files; and the full set, which handles the command files first.
fuse_lowlevel_ops stored_file_operations();
fuse_lowlevel_ops all_operations();
void add_name_requests(fuse_lowlevel_ops& operations);
void add_read_requests(fuse_lowlevel_ops& operations);
void add_data_requests(fuse_lowlevel_ops& operations);
void add_attribute_requests(fuse_lowlevel_ops& operations);
void add_ioctl_requests(fuse_lowlevel_ops& operations);

// Sets up a handle for an open or create request.
void prepare_handle(fuse_file_info& handle);
void note_opened(Server& server, fuse_ino_t node, const fuse_file_info& handle);

// rescue_requests.cpp. The attribute has a line for each of a file's doubtful ranges.
constexpr std::string_view kDoubtfulAttribute = "user.hwfs.doubtful";
std::string doubtful_ranges_of(Server& server, fuse_ino_t node);
void reply_with_rescued_seek(Server& server, fuse_req_t request, fuse_ino_t node, uint64_t offset_bytes, int whence);
void reply_with_rescued_bytes(Server& server, fuse_req_t request, fuse_ino_t node, uint64_t offset_bytes,
                              size_t size_bytes);

// The value of the status attribute.
std::string status_of(Server& server);

}  // namespace hwfs::fuse
