// What the handlers of the kernel's requests share.
#pragma once

#include <fuse_lowlevel.h>

#include <map>
#include <mutex>

#include "core/posix/stack.h"
#include "fuse/log.h"
#include "fuse/mount_options.h"
#include "fuse/preloader.h"
#include "fuse/privileges.h"

namespace hwfs::fuse {

// Nothing changes the volume behind the kernel's back, so what it caches never goes stale.
constexpr double kCacheSeconds = 1e9;

// A command file's node is its directory's, with this bit.
constexpr fuse_ino_t kCommandNodeBit = fuse_ino_t{1} << 32;
constexpr bool is_command_node(fuse_ino_t node) { return (node & kCommandNodeBit) != 0; }
constexpr fuse_ino_t stored_node(fuse_ino_t node) { return node & ~kCommandNodeBit; }

class CommandFiles;

struct QueryCounts {
  uint64_t started = 0;
  uint64_t running = 0;
  uint64_t scanned_bytes = 0;
};

// The files that are open for writing. The thread that waits for signals reads this, too.
class Writers {
 public:
  void add(fuse_ino_t node);
  // Returns true if that was the file's last writer.
  bool remove(fuse_ino_t node);
  std::vector<fuse_ino_t> nodes() const;

  // Stores to a mapping reach us late. They must not undo a modification time that was set since the last write.
  void set_time_is_chosen(fuse_ino_t node, bool is_chosen);
  bool time_is_chosen(fuse_ino_t node) const;

 private:
  struct Open {
    size_t handles = 0;
    bool time_is_chosen = false;
  };

  mutable std::mutex mutex_;
  std::map<fuse_ino_t, Open> files_;
};

struct Server {
  posix::FileSystem& files() { return stack->files; }
  // Null unless the device is a model that is held to the wall clock.
  device::Pacer* pacer();

  // A node's number is its slot's, but for the root, which FUSE numbers 1. A command file has no slot: EPERM.
  SlotNumber slot_of(fuse_ino_t node) {
    if (is_command_node(node)) refuse(EPERM);
    return node == FUSE_ROOT_ID ? files().root() : static_cast<SlotNumber>(node);
  }
  fuse_ino_t node_of(SlotNumber slot) { return slot == files().root() ? FUSE_ROOT_ID : raw(slot); }
  struct stat attributes_of(const posix::Stat& file) const;
  fuse_entry_param entry_of(const posix::Stat& file);

  // Called after a change and before its reply.
  void commit_if_synchronous();
  void note_access(fuse_ino_t node);
  // Nobody waits for a forget, so its work waits until the next caller has been answered, or until there is none.
  void let_go_of_forgotten();
  // The kernel's word that it has done with a removed file can be overtaken by a request that needs the space. If
  // that may be so, this drops the request unanswered, for the loop to present again, and returns true.
  bool put_off_for_space(fuse_req_t request);
  // Logs what was not an ordinary refusal, and returns the errno value for the kernel.
  int report(const std::exception& failure, fuse_ino_t node);

  const MountOptions& options;
  Log& log;
  fuse_session* session = nullptr;
  std::unique_ptr<posix::Stack> stack;
  Writers writers;
  Preloader preloader;
  Privileges privileges;
  std::vector<fuse_forget_data> forgotten;
  CommandFiles* command_files = nullptr;  // While the loop runs.
  QueryCounts queries;
  ByteVector reply_buffer;
  bool kernel_skips_opendir = false;
  enum class Attempt { first, put_off, last } attempt = Attempt::first;
};

// Runs `work`, which replies. If it throws, the error is the reply.
template <class Work>
void handle(fuse_req_t request, fuse_ino_t node, Work work) {
  Server& server = *static_cast<Server*>(fuse_req_userdata(request));
  try {
    work(server);
  } catch (const std::exception& failure) {
    const int code = server.report(failure, node);
    if (code != ENOSPC || !server.put_off_for_space(request)) fuse_reply_err(request, code);
  }
}

// For a change whose reply is only its success.
template <class Work>
void handle_change(fuse_req_t request, fuse_ino_t node, Work work) {
  handle(request, node, [&](Server& server) {
    work(server);
    server.commit_if_synchronous();
    fuse_reply_err(request, 0);
  });
}

// For a change whose outcome is certain before it is made. `work` is given a function that sends `reply`, so that the
// rest is done while the caller wakes. No other request can come between them, and a failure after that turns the
// volume read-only, as it would in the commit.
template <class Work, class Reply>
void handle_early(fuse_req_t request, fuse_ino_t node, Work work, Reply reply) {
  handle(request, node, [&](Server& server) {
    bool answered = false;
    const auto answer = [&] {
      if (!std::exchange(answered, true)) reply();
    };
    try {
      work(server, server.options.synchronous ? std::function<void()>() : std::ref(answer));
      server.commit_if_synchronous();
      answer();
    } catch (const std::exception& failure) {
      if (!answered) throw;
      server.stack->volume->fail(Error(ErrorKind::io, server.report(failure, node), failure.what()));
    }
  });
}

// The handlers for stored files, and those with the command files in front of them.
fuse_lowlevel_ops stored_file_operations();
fuse_lowlevel_ops all_operations();
void add_name_requests(fuse_lowlevel_ops& operations);
void add_data_requests(fuse_lowlevel_ops& operations);
void add_attribute_requests(fuse_lowlevel_ops& operations);

// Sets up a handle for an open or create request.
void prepare_handle(fuse_file_info& handle);
bool is_for_writing(const fuse_file_info& handle);

// The value of the status attribute.
std::string status_of(Server& server);

}  // namespace hwfs::fuse
