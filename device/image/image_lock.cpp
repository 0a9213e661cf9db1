#include "device/image/image_lock.h"

#include <fcntl.h>
#include <sys/file.h>

#include <filesystem>
#include <thread>

#include "device/base/mount_table.h"
#include "device/base/open_file.h"
#include "device/base/processes.h"
#include "device/base/size.h"
#include "device/base/steady_clock.h"

namespace hwfs::device {
namespace {

constexpr auto kQuietPatience = std::chrono::seconds(3);
constexpr auto kLongestWait = std::chrono::minutes(10);

// A mark is a shared lock on one byte, which no image reaches.
enum class Mark : uint64_t { unmounting = INT64_MAX - 2, flushing = INT64_MAX - 1, without_flock = INT64_MAX };

// The start of the shadow range, far past any image's end. A lock there stands for the image's own bytes.
constexpr uint64_t kShadowStartBytes = uint64_t{1} << 62;
constexpr uint64_t kShadowBytes = static_cast<uint64_t>(Mark::unmounting) - kShadowStartBytes;

ByteRange shadow_of(ByteRange part) {
  const uint64_t offset_bytes = std::min(part.offset_bytes, kShadowBytes - 1);
  return {kShadowStartBytes + offset_bytes, std::min(part.length_bytes, kShadowBytes - offset_bytes)};
}

ByteRange byte_of(Mark mark) { return {static_cast<uint64_t>(mark), 1}; }

struct flock range_lock(short type, ByteRange range) {
  return {type, SEEK_SET, static_cast<off_t>(range.offset_bytes), static_cast<off_t>(range.length_bytes)};
}

bool set_lock(const Descriptor& image, short type, ByteRange range) {
  struct flock lock = range_lock(type, range);
  return fcntl(image.get(), F_OFD_SETLK, &lock) == 0;
}

// Where a lock that covers the mark's byte starts, if one is held through another descriptor.
std::optional<uint64_t> start_of_lock_on(const Descriptor& image, Mark mark) {
  struct flock range = range_lock(F_WRLCK, byte_of(mark));
  if (fcntl(image.get(), F_OFD_GETLK, &range) != 0 || range.l_type == F_UNLCK) return std::nullopt;
  return range.l_start;
}

// A lock on the whole file is no mark. The kernel joins marks that are adjacent.
bool is_marked(const Descriptor& image, Mark mark) {
  return start_of_lock_on(image, mark) >= kShadowStartBytes + kShadowBytes;
}

// SMB says EACCES.
bool is_conflict(int code) { return code == EWOULDBLOCK || code == EACCES; }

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

void refuse_if_mounted(const std::string& path, std::optional<ByteRange> part) {
  std::error_code ignored;
  const std::string real_path = std::filesystem::canonical(path, ignored);
  for (const MountEntry& mount : read_mount_table()) {
    if (!mount.is_hwfs() || !names_file(mount.source, real_path)) continue;
    const std::optional<uint64_t> offset_bytes = offset_in(mount.source);
    if (part && offset_bytes && *offset_bytes - part->offset_bytes >= part->length_bytes) continue;
    refuse(EBUSY, "{} is already mounted on {}; run 'hwfs umount' there first", path, mount.directory);
  }
}

enum class Flock { refused, held, needless };

// Detects an flock that the file system has turned into a range lock: a lock on the whole file then comes and goes with
// it.
Flock take_flock(const Descriptor& image, int kind) {
  if (is_marked(image, Mark::without_flock)) return Flock::needless;
  const Descriptor witness(open(fmt::format("/proc/self/fd/{}", image.get()).c_str(), O_RDONLY | O_CLOEXEC));
  const auto is_all_locked = [&] { return start_of_lock_on(witness, Mark::without_flock) == 0; };
  const auto take = [&] { return flock(image.get(), kind | LOCK_NB) == 0; };
  if (!take()) return Flock::refused;
  if (!is_all_locked()) return Flock::held;
  flock(image.get(), LOCK_UN);
  if (!is_all_locked()) return Flock::needless;
  return take() ? Flock::held : Flock::refused;
}

// Returns an errno value, or 0.
int try_lock(const Descriptor& image, Access access, std::optional<ByteRange> part) {
  const bool writes = access == Access::read_write;
  const Flock state = take_flock(image, writes && !part ? LOCK_EX : LOCK_SH);
  if (state == Flock::refused) return errno;
  if (state == Flock::needless) set_lock(image, F_RDLCK, byte_of(Mark::without_flock));
  // Older HWFS locks the bytes themselves. A writer leaves those alone if it can, since on SMB that would bar reads.
  const bool locks_own_bytes = !writes || (part && state == Flock::held);
  const short type = writes ? F_WRLCK : F_RDLCK;
  const ByteRange used = part.value_or(ByteRange{0, kShadowBytes});
  if (set_lock(image, type, shadow_of(used)) && (!locks_own_bytes || set_lock(image, type, used))) return 0;
  const int code = errno;
  if (!part && state == Flock::held && !is_conflict(code)) return 0;  // Where there are no range locks, flock will do.
  set_lock(image, F_UNLCK, {0, 0});
  flock(image.get(), LOCK_UN);
  return code;
}

[[noreturn]] void refuse_in_use(const std::string& path) {
  const Processes holders = processes_holding(path);
  refuse(EBUSY, "{} is in use by {}; try again when that ends", path,
         holders.empty() ? "another program, perhaps on another machine" : describe(holders));
}

}  // namespace

void lock_image(const Descriptor& image, const std::string& path, Access access, std::optional<ByteRange> part) {
  const auto began = SteadyClock::now();
  auto last_activity = began;
  while (const int code = try_lock(image, access, part)) {
    if (!is_conflict(code)) refuse(code, "cannot lock {}: {}", path, errno_text(code));
    const bool is_unmounting = is_marked(image, Mark::unmounting);
    if (!is_unmounting) refuse_if_mounted(path, part);
    const auto now = SteadyClock::now();
    if (is_unmounting || is_marked(image, Mark::flushing)) last_activity = now;
    if (now - last_activity > kQuietPatience || now - began > kLongestWait) refuse_in_use(path);
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
}

Descriptor announce_unmount(const std::string& path) {
  Descriptor image = open_file(path);
  if (image) set_lock(image, F_RDLCK, byte_of(Mark::unmounting));
  return image;
}

FlushMark::FlushMark(const Descriptor& image) : image_(image) { set_lock(image_, F_RDLCK, byte_of(Mark::flushing)); }
FlushMark::~FlushMark() { set_lock(image_, F_UNLCK, byte_of(Mark::flushing)); }

}  // namespace hwfs::device
