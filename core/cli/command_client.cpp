#include "core/cli/command_client.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "core/cli/command_file.h"
#include "core/posix/file_system.h"

namespace hwfs {

// Outside an HWFS mount, the command file's name may be anyone's file. So it is opened without writing, following links
// or blocking.
CommandClient::CommandClient(const std::string& directory, std::string subject, std::string way_out)
    : subject_(std::move(subject)), way_out_(std::move(way_out)) {
  struct statfs volume{};
  if (statfs(directory.c_str(), &volume) != 0) refuse(errno, "cannot use {}: {}", subject_, errno_text(errno));
  if (volume.f_type != FUSE_SUPER_MAGIC) refuse_place();
  const std::string path = fmt::format("{}/{}", directory, posix::kCommandFileName);
  file_ = Descriptor(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK));
  if (!file_ && errno == ENOENT) refuse_place();
  struct stat status{};
  if (!file_ || fstat(file_.get(), &status) != 0) refuse(errno, "cannot open {}: {}", path, errno_text(errno));
  if (!S_ISREG(status.st_mode)) refuse_place();
  device_ = status.st_dev;
}

std::string CommandClient::ask(std::string_view instruction) {
  send(std::string(instruction) + '\n');
  return read_result();
}

std::string CommandClient::read_result() {
  std::string result;
  std::string piece(64 * kKiB, '\0');
  while (const ssize_t size = read(file_.get(), piece.data(), piece.size())) {
    if (size > 0) result.append(piece, 0, size);
    if (size < 0 && (errno == ENOTCONN || errno == ECONNABORTED))
      refuse(errno, "{} was unmounted, or its daemon died, before the work had ended", subject_);
    if (size < 0 && errno != EINTR) refuse(errno, "cannot read the result for {}: {}", subject_, errno_text(errno));
  }
  return result;
}

void CommandClient::send(std::string_view text) {
  for (InstructionPart part; !text.empty(); text.remove_prefix(part.length_bytes)) {
    part.length_bytes = text.copy(part.text.data(), part.text.size());
    if (ioctl(file_.get(), kWriteInstruction, &part) == 0) continue;
    if (errno == ENOTTY || errno == ENOSYS) refuse_place();
    return;  // The result names the cause.
  }
}

void CommandClient::refuse_place() const {
  refuse(ENOTSUP, "{} is not in a directory of an HWFS mount, or a stored file there is called {}; {}", subject_,
         posix::kCommandFileName, way_out_);
}

}  // namespace hwfs
