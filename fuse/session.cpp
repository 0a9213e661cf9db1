#include "fuse/session.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <charconv>
#include <filesystem>
#include <fstream>

#include "device/base/descriptor.h"
#include "fuse/mount_fuse.h"

namespace hwfs::fuse {
namespace {

// libfuse and fusermount3 explain a failure on standard error. This keeps their words for one message of ours.
class CapturedErrors : NonCopyable {
 public:
  CapturedErrors() : saved_(fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0)), text_(memfd_create("errors", MFD_CLOEXEC)) {
    if (saved_ && text_) dup2(text_.get(), STDERR_FILENO);
  }
  ~CapturedErrors() { dup2(saved_.get(), STDERR_FILENO); }

  std::string first_line() const {
    std::string text(1024, '\0');
    text.resize(std::max<ssize_t>(0, pread(text_.get(), text.data(), text.size(), 0)));
    return text.substr(0, text.find('\n'));
  }

 private:
  Descriptor saved_;
  Descriptor text_;
};

// libfuse knows few of the kernel's flags, so whoever may call mount(2) does. Returns the channel, or none for a user
// who must go through fusermount3. Flags that a remount added would not reach the mount's copies in other namespaces.
Descriptor mount_directly(const MountOptions& options, const std::string& directory) {
  Descriptor channel(open("/dev/fuse", O_RDWR | O_CLOEXEC));
  std::string data = fmt::format("fd={},rootmode={:o},user_id={},group_id={},default_permissions", channel.get(),
                                 S_IFDIR, getuid(), getgid());
  if (options.allow_other || options.allow_root) data += ",allow_other";
  if (options.max_read_bytes != 0) data += fmt::format(",max_read={}", options.max_read_bytes);
  for (const std::string& label : options.security_labels) data += "," + label;
  const std::string type = "fuse." + options.subtype;
  const std::string source = options.fsname.value_or(options.source);
  if (mount(source.c_str(), directory.c_str(), type.c_str(), options.flags, data.c_str()) == 0) return channel;
  if (errno != EPERM) refuse(errno, "cannot mount on {}: {}", directory, errno_text(errno));
  return {};
}

std::optional<MountEntry> find_mount_of_channel(int channel) {
  std::ifstream facts(fmt::format("/proc/self/fdinfo/{}", channel));
  for (std::string word; facts >> word;) {
    // The connection is numbered like its file system, whose major number is 0.
    if (unsigned number = 0; word == "fuse_connection:" && facts >> number) {
      const std::vector<MountEntry> mounts = find_mounts_of(makedev(0, number));
      if (!mounts.empty()) return mounts.front();
    }
  }
  return std::nullopt;
}

[[noreturn]] void refuse_nosymfollow(const std::string& directory) {
  refuse(EINVAL,
         "nosymfollow would not hold on {}: it needs Linux 5.10, and this libfuse cannot pass it on; mount as root, "
         "without auto_unmount or drop_privileges",
         directory);
}

void check_fuse_device() {
  if (const Descriptor device(open("/dev/fuse", O_RDWR | O_CLOEXEC)); device) return;
  if (errno == EACCES)
    refuse(errno, "you may not open /dev/fuse; have root run 'chmod 666 /dev/fuse', or mount as root");
  refuse(
      errno,
      "there is no usable FUSE device (/dev/fuse: {}); run 'modprobe fuse', or give the container --device /dev/fuse",
      errno_text(errno));
}

}  // namespace

std::optional<int> given_channel(const std::string& directory) {
  constexpr std::string_view kPrefix = "/dev/fd/";
  if (!directory.starts_with(kPrefix)) return std::nullopt;
  int number = 0;
  const char* end = directory.data() + directory.size();
  struct stat status{};
  const bool is_channel = std::from_chars(directory.data() + kPrefix.size(), end, number).ptr == end &&
                          fstat(number, &status) == 0 && S_ISCHR(status.st_mode);
  return is_channel ? std::optional(number) : std::nullopt;
}

std::string check_mount_point(const std::string& directory) {
  if (given_channel(directory)) return directory;
  // Unlike stat, statfs is never answered from the kernel's cache, so it finds a daemon that has died.
  struct statvfs capacity{};
  struct stat status{};
  if (statvfs(directory.c_str(), &capacity) != 0 || stat(directory.c_str(), &status) != 0) {
    if (errno == ENOENT) refuse(errno, "the mount point {} does not exist; make it with mkdir", directory);
    if (errno == ENOTCONN)
      refuse(errno, "{} is the mount of a daemon that died; clear it with 'hwfs umount'", directory);
    refuse(errno, "cannot use {} as a mount point: {}", directory, errno_text(errno));
  }
  if (!S_ISDIR(status.st_mode)) refuse(ENOTDIR, "the mount point {} is not a directory; name one", directory);
  if (geteuid() != 0 && access(directory.c_str(), W_OK) != 0) {
    refuse(EACCES, "you may not write to the mount point {}; choose a directory of your own", directory);
  }
  check_fuse_device();
  return std::filesystem::canonical(directory);
}

Session::Session(Server& server, const std::string& directory) : directory_(directory) {
  const MountOptions& options = server.options;
  const fuse_lowlevel_ops operations = all_operations();
  const auto make_session = [&](bool with_nosymfollow) {
    std::string program = "mount.hwfs";
    std::string list = "-o" + libfuse_options(options) + (with_nosymfollow ? ",nosymfollow" : "");
    std::array<char*, 2> words = {program.data(), list.data()};
    fuse_args arguments = FUSE_ARGS_INIT(words.size(), words.data());
    session_.reset(fuse_session_new(&arguments, &operations, sizeof operations, &server));
    fuse_opt_free_args(&arguments);
  };
  const CapturedErrors errors;
  // Only a newer libfuse knows nosymfollow. Whether it took effect is checked once mounted.
  if ((options.flags & MS_NOSYMFOLLOW) != 0) make_session(true);
  if (!session_) make_session(false);
  if (!session_ || !mount(options)) refuse(EPERM, "cannot mount on {}: {}", directory, errors.first_line());
  try {
    finish_mount(options);
  } catch (const Error&) {
    unmount();
    throw;
  }
}

bool Session::mount(const MountOptions& options) {
  const std::optional<int> given = given_channel(directory_);
  std::string place = directory_;
  if (!given && !options.auto_unmount) {
    if (const Descriptor channel = mount_directly(options, directory_)) {
      is_mounted_directly_ = true;
      place = fmt::format("/dev/fd/{}", fcntl(channel.get(), F_DUPFD_CLOEXEC, 0));  // For libfuse to own.
    }
  }
  if (fuse_session_mount(session_.get(), place.c_str()) != 0) return false;
  entry_ = given ? find_mount_of_channel(*given) : find_top_mount(directory_);
  return true;
}

void Session::finish_mount(const MountOptions& options) const {
  const std::string& directory = entry_ ? entry_->directory : directory_;
  const MountFlags missing = options.flags & ~(entry_ ? entry_->flags : 0);
  if ((missing & MS_NOSYMFOLLOW) != 0) refuse_nosymfollow(directory);
  for (const MountFlags propagation : options.propagation) {
    if (::mount(nullptr, directory.c_str(), nullptr, propagation, nullptr) != 0)
      refuse(errno, "cannot set the propagation of {}: {}; leave that option out", directory, errno_text(errno));
  }
}

// An unmount goes by path, and once ours has ended, or after a lazy unmount, the path may lead to someone else's mount.
void Session::unmount() {
  pollfd channel{fuse_session_fd(session_.get())};
  const bool has_ended = poll(&channel, 1, 0) == 1;
  const std::optional<MountEntry> top = find_top_mount(directory_);
  const bool is_ours = top && entry_ && top->device == entry_->device;
  if (is_ours || !top) fuse_session_unmount(session_.get());
  session_.reset();  // With the channel open, the kernel could wait for our answer.
  if (is_mounted_directly_ && is_ours && !has_ended) umount2(directory_.c_str(), MNT_DETACH);
}

}  // namespace hwfs::fuse
