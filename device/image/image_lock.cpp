#include "device/image/image_lock.h"

#include <fcntl.h>
#include <sys/file.h>

#include <chrono>
#include <filesystem>
#include <thread>

#include "core/base/mount_table.h"

namespace hwfs::device {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto kQuietPatience = std::chrono::seconds(3);
constexpr auto kLongestWait = std::chrono::minutes(10);

// A lock on a byte that no image reaches.
struct flock mark(short type) { return {.l_type = type, .l_whence = SEEK_SET, .l_start = INT64_MAX - 1, .l_len = 1}; }

void set_mark(const Descriptor& image, short type) {
  struct flock range = mark(type);
  fcntl(image.get(), F_OFD_SETLK, &range);
}

bool holder_is_flushing(const Descriptor& image) {
  struct flock range = mark(F_RDLCK);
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

void refuse_if_mounted(const std::string& path) {
  std::error_code ignored;
  const std::string real_path = std::filesystem::canonical(path, ignored);
  for (const MountEntry& mount : read_mount_table()) {
    if (mount.type == kMountType && names_file(mount.source, real_path)) {
      refuse(EBUSY, "{} is already mounted on {}; run 'hwfs umount' there first", path, mount.directory);
    }
  }
}

}  // namespace

void lock_image(const Descriptor& image, const std::string& path, Access access) {
  const auto began = Clock::now();
  auto last_activity = began;
  while (flock(image.get(), (access == Access::read_only ? LOCK_SH : LOCK_EX) | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK) refuse(errno, "cannot lock {}: {}", path, errno_text(errno));
    refuse_if_mounted(path);
    const auto now = Clock::now();
    if (holder_is_flushing(image)) last_activity = now;
    if (now - last_activity > kQuietPatience || now - began > kLongestWait) {
      refuse(EBUSY, "{} is in use: another program has it mounted, or is checking it; try again when that ends", path);
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
}

FlushMark::FlushMark(const Descriptor& image) : image_(image) { set_mark(image_, F_WRLCK); }
FlushMark::~FlushMark() { set_mark(image_, F_UNLCK); }

}  // namespace hwfs::device
