#include "device/image/image_io.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "device/image/image_lock.h"

namespace hwfs::device {
namespace {

// tmpfs cannot say whether a read would wait. A block device's node lies on one too.
bool is_on_tmpfs(const Descriptor& file) {
  struct stat status{};
  struct statfs system{};
  return fstat(file.get(), &status) == 0 && S_ISREG(status.st_mode) && fstatfs(file.get(), &system) == 0 &&
         system.f_type == TMPFS_MAGIC;
}

Descriptor reopen(const Descriptor& file, int flags) {
  return Descriptor(open(fmt::format("/proc/self/fd/{}", file.get()).c_str(), flags | O_CLOEXEC));
}

// By cachestat(2), which came with Linux 6.5, and so is not in Debian 12's headers.
bool is_surely_uncached(const Descriptor& file, const Request& read) {
  constexpr long kCachestat = 451;
  const std::array<uint64_t, 2> range = {read.offset_bytes, read.length_bytes};
  std::array<uint64_t, 5> page_counts{};
  return syscall(kCachestat, file.get(), range.data(), page_counts.data(), 0) == 0 && page_counts[0] == 0;
}

Request rest_of(const Request& request, uint64_t done_bytes) {
  return request.part(done_bytes, request.length_bytes - done_bytes);
}

}  // namespace

ImageIo::ImageIo(const Descriptor& file, const Descriptor& block_device)
    : file_(file),
      block_device_(block_device),
      metadata_reader_(reopen(file, O_RDONLY)),
      direct_reader_(reopen(file, O_RDONLY | O_DIRECT)),
      is_in_memory_(is_on_tmpfs(file)) {}

void ImageIo::submit(const Request& request) {
  if (keeps_cached_ || is_in_memory_) return ended_.push_back({request.tag, perform(request)});
  if (request.operation == Operation::read) {
    direct_.reap();
    return request.bypasses_cache ? read_medium(request) : go_on_reading(request);
  }
  direct_.forget(request.offset_bytes, request.length_bytes);
  request.operation == Operation::write ? ended_.push_back({request.tag, perform(request)}) : give_to_worker(request);
  advice_.note(request);
}

std::optional<Completion> ImageIo::try_collect() {
  if (!ended_.empty()) return take_oldest(ended_);
  direct_.reap();
  for (const Request& rest : std::exchange(behind_read_ahead_, {})) go_on_reading(rest);
  while (const std::optional<ReadRing::Result> read = ring_.reap()) {
    // After an error or a short read, a plain one gives the outcome.
    const Request rest = rest_of(in_ring_[read->key], std::max(read->moved_bytes, 0));
    rest.length_bytes == 0 ? ended_.push_back({rest.tag}) : give_to_worker(rest);
  }
  return ended_.empty() ? ended_by_workers_.try_pop() : take_oldest(ended_);
}

void ImageIo::add_descriptors(std::vector<int>& descriptors) const {
  descriptors.push_back(ended_by_workers_.descriptor());
  ring_.add_descriptor(descriptors);
  direct_.add_descriptor(descriptors);
}

void ImageIo::prefetch(uint64_t offset_bytes, uint64_t length_bytes) {
  if (is_in_memory_) return;
  const uint64_t started_bytes = keeps_cached_ ? 0 : direct_.prefetch(offset_bytes, length_bytes);
  advice_.prefetch(offset_bytes + started_bytes, length_bytes - started_bytes);
}

void ImageIo::go_on_reading(Request rest) {
  rest = rest_of(rest, direct_.take(rest.offset_bytes, rest.into));
  if (rest.length_bytes == 0) return ended_.push_back({rest.tag});
  if (direct_.is_reading(rest.offset_bytes)) return behind_read_ahead_.push_back(rest);

  in_ring_[rest.tag] = rest;
  if (suits_direct_io(rest) && ring_.start(direct_reader_, rest.offset_bytes, rest.into, rest.tag)) return;

  advice_.note(rest);
  const Descriptor& reader = reader_for(rest.block_class);
  const iovec into{rest.into.data(), rest.into.size()};
  const ssize_t cached_bytes = preadv2(reader.get(), &into, 1, static_cast<off_t>(rest.offset_bytes), RWF_NOWAIT);
  rest = rest_of(rest, std::max<ssize_t>(cached_bytes, 0));
  if (rest.length_bytes == 0) return ended_.push_back({rest.tag});
  in_ring_[rest.tag] = rest;
  if (!ring_.start(reader, rest.offset_bytes, rest.into, rest.tag)) give_to_worker(rest);
}

// The host's copy is dropped too, so that a second look at a bad block does not find it good.
void ImageIo::read_medium(const Request& read) {
  direct_.forget(read.offset_bytes, read.length_bytes);
  advice_.drop({read.offset_bytes, read.length_bytes});
  in_ring_[read.tag] = read;
  if (!can_be_direct(read) || !ring_.start(direct_reader_, read.offset_bytes, read.into, read.tag))
    give_to_worker(read);
}

bool ImageIo::can_be_direct(const Request& read) const {
  const uint64_t alignment = read.offset_bytes | read.length_bytes | reinterpret_cast<uintptr_t>(read.into.data());
  return direct_reader_ && alignment % (4 * kKiB) == 0;
}

// The kernel submits each buffered read to the disk separately, while direct reads of a deep queue are batched.
bool ImageIo::suits_direct_io(const Request& read) const {
  return ring_.is_busy() && read.block_class == BlockClass::data && can_be_direct(read) &&
         is_surely_uncached(file_, read);
}

void ImageIo::give_to_worker(const Request& request) {
  workers_.run([this, request] { ended_by_workers_.push({request.tag, perform(request)}); });
}

int ImageIo::perform(const Request& request) const {
  switch (request.operation) {
    case Operation::read: return reader_for(request.block_class).read_at(request.offset_bytes, request.into);
    case Operation::write: return file_.write_at(request.offset_bytes, request.from);
    case Operation::flush: return flush();
    case Operation::discard: return discard(request);
  }
  return EINVAL;
}

int ImageIo::flush() const {
  const FlushMark mark(file_);
  return fdatasync(file_.get()) == 0 ? 0 : errno;
}

int ImageIo::discard(const Request& request) const {
  const std::array<uint64_t, 2> range = {request.offset_bytes, request.length_bytes};
  const int result = block_device_ ? ioctl(block_device_.get(), BLKDISCARD, range.data())
                                   : fallocate(file_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                                               static_cast<off_t>(range[0]), static_cast<off_t>(range[1]));
  // A discard is advice, so a disk that cannot take it, or not at this alignment, has not failed.
  return result == 0 || errno == EOPNOTSUPP || errno == EINVAL ? 0 : errno;
}

const Descriptor& ImageIo::reader_for(BlockClass block_class) const {
  return block_class != BlockClass::data && metadata_reader_ ? metadata_reader_ : file_;
}

}  // namespace hwfs::device
