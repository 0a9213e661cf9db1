#include "fuse/session.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <filesystem>

#include "core/base/descriptor.h"
#include "core/base/mount_table.h"

namespace hwfs::fuse {
namespace {

// libfuse and fusermount3 explain a failure on standard error. This keeps their words for one message of ours.
class CapturedErrors {
 public:
  CapturedErrors() : saved_(fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0)), text_(memfd_create("errors", MFD_CLOEXEC)) {
    if (saved_ && text_) dup2(text_.get(), STDERR_FILENO);
  }
  CapturedErrors(const CapturedErrors&) = delete;
  CapturedErrors& operator=(const CapturedErrors&) = delete;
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

std::string libfuse_options(const MountOptions& options, const std::string& source, bool read_only) {
  std::string list = "-osubtype=hwfs,default_permissions,fsname=";
  for (const char letter : source) list.append(letter == ',' || letter == '\\' ? "\\" : "").push_back(letter);
  if (read_only) list += ",ro";
  if (options.access_times == AccessTimes::never) list += ",noatime";
  for (const std::string& option : options.for_libfuse) list.append(",").append(option);
  return list;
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

std::string check_mount_point(const std::string& directory) {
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

Session::Session(Server& server, const std::string& source, const std::string& directory, bool read_only)
    : source_(source), directory_(directory) {
  std::string program = "mount.hwfs";
  std::string options = libfuse_options(server.options, source, read_only);
  std::array<char*, 2> words = {program.data(), options.data()};
  fuse_args arguments = FUSE_ARGS_INIT(words.size(), words.data());
  const fuse_lowlevel_ops operations = all_operations();
  const CapturedErrors errors;
  session_.reset(fuse_session_new(&arguments, &operations, sizeof operations, &server));
  fuse_opt_free_args(&arguments);
  if (!session_ || fuse_session_mount(session_.get(), directory.c_str()) != 0) {
    refuse(EPERM, "cannot mount on {}: {}", directory, errors.first_line());
  }
}

// libfuse unmounts by path, and after a lazy unmount the path may lead to someone else's mount.
Session::~Session() {
  const std::optional<MountEntry> top = find_top_mount(directory_);
  if (!top || top->source == source_) fuse_session_unmount(session_.get());
}

}  // namespace hwfs::fuse
