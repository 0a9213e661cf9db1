#include "fuse/writeback.h"

#include <fcntl.h>
#include <linux/fuse.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "device/base/spawn.h"

namespace hwfs::fuse {
namespace {

template <class Body>
std::string notification(fuse_notify_code code, const Body& body, std::string_view tail = {}) {
  const fuse_out_header header{.len = static_cast<uint32_t>(sizeof header + sizeof body + tail.size()), .error = code};
  return std::string(as_text(bytes_of(header))).append(as_text(bytes_of(body))).append(tail);
}

std::string invalidation_of(const PageRange& range) {
  return notification(FUSE_NOTIFY_INVAL_INODE,
                      fuse_notify_inval_inode_out{range.node, static_cast<int64_t>(range.offset_bytes),
                                                  static_cast<int64_t>(range.length_bytes)});
}

}  // namespace

void Writeback::submit(const std::vector<PageRange>& ranges, Done done) {
  std::vector<std::string> batches;
  for (const PageRange& range : ranges) {
    const std::string next = invalidation_of(range);
    if (batches.empty() || batches.back().size() + next.size() > kMostBatchBytes) batches.emplace_back();
    batches.back() += next;
  }
  jobs_.push_back({std::move(batches), std::move(done)});
}

// The name comes first. That waits for the directory's lock, and so for a listing that is on its way into the cache.
void Writeback::drop_entry(fuse_ino_t directory, const std::string& name, Done done) {
  const fuse_notify_inval_entry_out entry{.parent = directory, .namelen = static_cast<uint32_t>(name.size())};
  jobs_.push_back(
      {{notification(FUSE_NOTIFY_INVAL_ENTRY, entry, name + '\0') + invalidation_of({directory})}, std::move(done)});
}

void Writeback::advance() {
  while (!jobs_.empty()) {
    if (is_waiting_) {
      int error = 0;
      const ssize_t size = recv(socket_.get(), &error, sizeof error, MSG_DONTWAIT);
      if (size < 0 && errno == EAGAIN) return;
      is_waiting_ = false;
      if (size != sizeof error) return end_child();
      if (error != 0) finish_job(error);
    } else if (jobs_.front().batches.empty()) {
      finish_job(0);
    } else if (const int error = send_batch(jobs_.front().batches); error != 0) {
      finish_job(error);
    }
  }
}

int Writeback::send_batch(std::vector<std::string>& batches) {
  const std::string& batch = batches.back();
  const auto is_sent = [&] { return send(socket_.get(), batch.data(), batch.size(), MSG_NOSIGNAL) >= 0; };
  if (!is_sent()) {
    if (const int error = start_child(); error != 0) return error;
    if (!is_sent()) return errno;
  }
  batches.pop_back();
  is_waiting_ = true;
  return 0;
}

int Writeback::start_child() {
  if (child_ != 0) waitpid(std::exchange(child_, 0), nullptr, 0);  // Someone killed the last one.
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0) return errno;
  Descriptor ours(ends[0]);
  const Descriptor theirs(ends[1]);
  // With a clone of the channel, the requests that we have read and not answered fail when we die. A daemon that was
  // handed its channel may have no right to make one.
  const Descriptor clone(open("/dev/fuse", O_RDWR | O_CLOEXEC));
  const bool is_cloned = clone && ioctl(clone.get(), FUSE_DEV_IOC_CLONE, &channel_) == 0;
  const SpawnOptions streams{.input = theirs.get(), .output = is_cloned ? clone.get() : channel_};
  const int error = code_of([&] { child_ = spawn("/proc/self/exe", {std::string(kWritebackChildName)}, streams); });
  if (error == 0) socket_ = std::move(ours);
  return error;
}

void Writeback::end_child() {
  socket_ = {};
  if (child_ != 0) waitpid(std::exchange(child_, 0), nullptr, 0);
  while (!jobs_.empty()) finish_job(EIO);
}

void Writeback::finish_job(int error) {
  const Done done = std::move(jobs_.front().done);
  jobs_.pop_front();
  done(error);
}

}  // namespace hwfs::fuse
