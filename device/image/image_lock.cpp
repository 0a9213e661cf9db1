#include "device/image/image_lock.h"

#include <fcntl.h>
#include <sys/file.h>

#include <chrono>
#include <filesystem>
#include <thread>

#include "core/base/mount_table.h"
#include "core/base/size.h"

namespace hwfs::device {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto kQuietPatience = std::chrono::seconds(3);
constexpr auto kLongestWait = std::chrono::minutes(10);

// No image reaches this byte.
constexpr uint64_t kMarkOffsetBytes = INT64_MAX - 1;

struct flock range_lock(short type, Span span) {
  return {type, SEEK_SET, static_cast<off_t>(span.offset_bytes), static_cast<off_t>(span.length_bytes)};
}

struct flock mark(short type) { return range_lock(type, {kMarkOffsetBytes, 1}); }

void set_mark(const Descriptor& image, short type) {
  struct flock range = mark(type);
  fcntl(image.get(), F_OFD_SETLK, &range);
}

bool holder_is_flushing(const Descriptor& image) {
  struct flock range = mark(F_WRLCK);
  return fcntl(image.get(), F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
}

// The file may be all of a mount's source, or part of it, as in "raid0:ssd:/a.ssd+/b.img,stripe=4K".
bool names_file(const std::string& source, const std::string& real_path) {
  const std::string padded = "+" + source + "+";
  for (size_t at = padded.find(real_path, 1); at != std::string::npos; at = padded.find(real_path, at + 1)) {
    const std::string_view after = std::string_view(padded).substr(at + real_path.size());
    const bool ends = after.starts_with('+') || (after.starts_with(',') && after.find('=') < after.find('+'));
    if (ends && (padded[at - 1] == '+' || padded[at - 1] == ':')) return !real_path.empty();
  }
  return false;
}

// The offset in a mount's source, as in "/disk.img,offset=1048576"; nothing if it has none.
std::optional<uint64_t> offset_in(std::string_view source) {
  constexpr std::string_view kKey = ",offset=";
  const size_t key = source.rfind(kKey);
  if (key == std::string_view::npos) return std::nullopt;
  source.remove_prefix(key + kKey.size());
  std::optional<uint64_t> offset_bytes;
  code_of([&] { offset_bytes = parse_size(source.substr(0, source.find(','))); });
  return offset_bytes;
}

void refuse_if_mounted(const std::string& path, std::optional<Span> part) {
  std::error_code ignored;
  const std::string real_path = std::filesystem::canonical(path, ignored);
  for (const MountEntry& mount : read_mount_table()) {
    if (mount.type != kMountType || !names_file(mount.source, real_path)) continue;
    const std::optional<uint64_t> offset_bytes = offset_in(mount.source);
    if (part && offset_bytes && *offset_bytes - part->offset_bytes >= part->length_bytes) continue;
    refuse(EBUSY, "{} is already mounted on {}; run 'hwfs umount' there first", path, mount.directory);
  }
}

// A writer of the whole image needs no range, since its flock keeps everyone out.
bool try_lock(const Descriptor& image, Access access, std::optional<Span> part) {
  const bool writes = access == Access::read_write;
  if (flock(image.get(), (writes && !part ? LOCK_EX : LOCK_SH) | LOCK_NB) != 0) return false;
  if (writes && !part) return true;
  struct flock range = range_lock(writes ? F_WRLCK : F_RDLCK, part.value_or(Span{0, kMarkOffsetBytes}));
  return fcntl(image.get(), F_OFD_SETLK, &range) == 0 || (!part && errno != EWOULDBLOCK);
}

}  // namespace

void lock_image(const Descriptor& image, const std::string& path, Access access, std::optional<Span> part) {
  const auto began = Clock::now();
  auto last_activity = began;
  while (!try_lock(image, access, part)) {
    if (errno != EWOULDBLOCK) refuse(errno, "cannot lock {}: {}", path, errno_text(errno));
    refuse_if_mounted(path, part);
    const auto now = Clock::now();
    if (holder_is_flushing(image)) last_activity = now;
    if (now - last_activity > kQuietPatience || now - began > kLongestWait) {
      refuse(EBUSY, "{} is in use: another program has it mounted, or is checking it; try again when that ends", path);
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
}

FlushMark::FlushMark(const Descriptor& image) : image_(image) { set_mark(image_, F_RDLCK); }
FlushMark::~FlushMark() { set_mark(image_, F_UNLCK); }

}  // namespace hwfs::device
