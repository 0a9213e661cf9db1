#include <dirent.h>
#include <fcntl.h>
#include <linux/limits.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "device/base/open_file.h"
#include "device/base/text.h"
#include "tools/files/paths.h"
#include "tools/files/sources.h"

namespace hwfs::tools {
namespace {

format::Time time_of(const timespec& time) { return {time.tv_sec, static_cast<uint32_t>(time.tv_nsec)}; }

std::vector<DataPiece> find_pieces(const std::string& path, const struct stat& status) {
  const auto size_bytes = static_cast<uint64_t>(status.st_size);
  const Descriptor file = open_file(path);
  if (!file) refuse_errno("read", path);
  std::vector<DataPiece> pieces;
  for (uint64_t at = 0; at < size_bytes;) {
    const off_t data = lseek(file.get(), static_cast<off_t>(at), SEEK_DATA);
    if (data < 0 && errno == ENXIO) break;
    const off_t hole = lseek(file.get(), data, SEEK_HOLE);
    if (data < 0 || hole <= data) return {{0, size_bytes, 0}};  // This file system cannot tell.
    const uint64_t begin = std::min<uint64_t>(data, size_bytes);
    at = std::min<uint64_t>(hole, size_bytes);
    if (begin < at) pieces.push_back({{begin, at - begin}, begin});
  }
  return pieces;
}

std::shared_ptr<Node> read_stream(int descriptor, const std::string& path, Job& job) {
  auto node = std::make_shared<Node>(own_node(S_IFREG | DEFFILEMODE));
  node->source_path = path;
  Spool spool;
  for (ByteVector buffer(kChunkBytes);;) {
    const ssize_t count = read(descriptor, buffer.data(), buffer.size());
    if (count < 0) refuse_errno("read", path);
    if (count == 0) return node;
    spool.add(*node, node->size_bytes, ConstBytes(buffer).first(count));
    node->size_bytes += count;
    job.advance(count);
  }
}

class HostReader {
 public:
  explicit HostReader(Job& job) : job_(job) {}

  // `status` may be that of the file to which `path` is a link.
  std::shared_ptr<Node> read(const std::string& path, const struct stat& status) {
    const bool has_other_names = !S_ISDIR(status.st_mode) && status.st_nlink > 1;
    const std::pair identity(status.st_dev, status.st_ino);
    if (has_other_names && linked_.contains(identity)) return linked_[identity];
    auto node = std::make_shared<Node>(Node{status.st_mode, status.st_uid, status.st_gid, major(status.st_rdev),
                                            minor(status.st_rdev), time_of(status.st_atim), time_of(status.st_mtim)});
    if (has_other_names) linked_[identity] = node;
    read_xattrs(*node, path);
    if (S_ISDIR(status.st_mode)) read_children(*node, path);
    if (S_ISLNK(status.st_mode)) {
      const ssize_t length = readlink(path.c_str(), buffer_.data(), PATH_MAX);
      if (length < 0) refuse_errno("read the link", path);
      node->link_target = buffer_.substr(0, length);
    }
    if (S_ISREG(status.st_mode) && status.st_size > 0) {
      node->size_bytes = status.st_size;
      node->source_path = path;
      node->pieces = find_pieces(path, status);
    }
    job_.advance(node->size_bytes);
    return node;
  }

 private:
  void read_children(Node& node, const std::string& path) {
    for (const std::string& name : names_in(path)) {
      const std::string child = join_path(path, name);
      struct stat status{};
      if (lstat(child.c_str(), &status) != 0) refuse_errno("read", child);
      if (job_.is_device_file(status)) {
        job_.warn(fmt::format("leaving out {}, which holds the volume itself", child));
      } else {
        node.children[name] = read(child, status);
      }
    }
  }

  static std::vector<std::string> names_in(const std::string& path) {
    const std::unique_ptr<DIR, int (*)(DIR*)> directory(opendir(path.c_str()), closedir);
    if (!directory) refuse_errno("read", path);
    std::vector<std::string> names;
    while (true) {
      errno = 0;
      const dirent* entry = readdir(directory.get());
      if (entry == nullptr && errno != 0) refuse_errno("read", path);
      if (entry == nullptr) return names;
      if (format::is_valid_name(entry->d_name)) names.emplace_back(entry->d_name);
    }
  }

  void read_xattrs(Node& node, const std::string& path) {
    const bool is_link = S_ISLNK(node.mode);
    const auto list = is_link ? llistxattr : listxattr;
    const ssize_t length = list(path.c_str(), nullptr, 0);
    if (length == 0 || (length < 0 && errno == ENOTSUP)) return;
    const ssize_t listed = list(path.c_str(), buffer_.data(), buffer_.size());
    if (listed < 0) refuse_errno("list the attributes of", path);
    const std::string names = buffer_.substr(0, listed);
    for (const std::string_view name : split(names, '\0')) {
      if (name.empty()) continue;
      const ssize_t size = (is_link ? lgetxattr : getxattr)(path.c_str(), name.data(), buffer_.data(), buffer_.size());
      if (size < 0 && errno == ENODATA) continue;
      if (size < 0) refuse_errno(fmt::format("read the attribute {} of", name), path);
      add_xattr(node, path, std::string(name), std::string_view(buffer_).substr(0, size), job_);
    }
  }

  Job& job_;
  std::map<std::pair<dev_t, ino_t>, std::shared_ptr<Node>> linked_;
  std::string buffer_ = std::string(XATTR_SIZE_MAX, '\0');
};

}  // namespace

std::shared_ptr<Node> read_host_tree(const std::string& path, Job& job) {
  job.begin("reading");
  if (path == "-") return read_stream(STDIN_FILENO, "standard input", job);
  struct stat status{};
  if (stat(path.c_str(), &status) != 0 && lstat(path.c_str(), &status) != 0) refuse_errno("read", path);
  if (job.is_device_file(status)) refuse(EINVAL, "{} holds the volume itself; name another source", path);
  if (!is_stream(path)) return HostReader(job).read(path, status);
  const Descriptor pipe(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!pipe) refuse_errno("read", path);
  return read_stream(pipe.get(), path, job);
}

bool is_stream(const std::string& path) {
  if (path == "-") return true;
  struct stat status{};
  struct statfs holder{};
  if (stat(path.c_str(), &status) != 0 || statfs(path.c_str(), &holder) != 0) return false;
  return S_ISFIFO(status.st_mode) ||
         (S_ISREG(status.st_mode) && (holder.f_type == PROC_SUPER_MAGIC || holder.f_type == SYSFS_MAGIC));
}

Node own_node(uint32_t mode) {
  const mode_t mask = umask(0);
  umask(mask);
  const format::Time now = posix::current_time();
  return {.mode = mode & ~mask, .uid = getuid(), .gid = getgid(), .accessed = now, .modified = now};
}

}  // namespace hwfs::tools
