#include "tools/files/copy_out.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <filesystem>

#include "core/base/text.h"
#include "tools/files/host_attributes.h"
#include "tools/files/paths.h"
#include "tools/files/tree.h"

namespace hwfs::tools {
namespace {

constexpr int kDirectoryFlags = O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;

// A name in an open directory.
struct Spot {
  int directory;
  std::string name;
  std::string from_top;  // Its path from the directory where the copy began.
};

// A file under a name of its own until it is whole.
class Draft {
 public:
  explicit Draft(int directory) : directory_(directory) {}
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft() { unlinkat(directory_, name(), 0); }

  const char* name() const { return name_.c_str(); }

 private:
  int directory_;
  std::string name_ = ".hwfs-" + format_uuid(random_uuid());
};

class Exporter {
 public:
  Exporter(posix::FileSystem& files, const std::string& top_path, Job& job)
      : files_(files), job_(job), top_path_(top_path) {
    top_ = Descriptor(open(top_path.empty() ? "." : top_path.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
    if (!top_) refuse_errno("write in", top_path);
  }

  // With no name, a directory's contents go straight into the top.
  void run(const posix::Stat& file, const std::string& path, const std::string& name) {
    job_.begin("copying", measure(file));
    if (name.empty()) return copy_contents(file, path, {top_.get()}, 0);
    attempt(path, [&] { copy(file, path, {top_.get(), name, name}, 0); });
  }

 private:
  // Whatever goes wrong here is met again by the copy.
  uint64_t measure(const posix::Stat& top) {
    uint64_t total_bytes = 0;
    std::set<SlotNumber> seen;
    for (std::vector<posix::Stat> waiting = {top}; !waiting.empty();) {
      const posix::Stat file = waiting.back();
      waiting.pop_back();
      total_bytes += kWorkBytesPerFile + (S_ISREG(file.attributes.mode) ? file.allocated_bytes : 0);
      if (!S_ISDIR(file.attributes.mode) || !seen.insert(file.slot).second) continue;
      job_.stop_if_interrupted();
      for (const NamedFile& child : list_directory(files_, file.slot, [](const Error&) {}))
        code_of([&] { waiting.push_back(child.stat(files_)); });
    }
    return total_bytes;
  }

  // What would stop every other file too stops the job.
  template <class Work>
  void attempt(const std::string& path, Work work) {
    try {
      work();
    } catch (const Error& error) {
      if (error.code() == EINTR || error.code() == ENOSPC || error.code() == EDQUOT) throw;
      job_.note_failure(path, error);
    }
  }

  std::string host_path(const Spot& spot) const { return join_path(top_path_, spot.from_top); }

  void copy(const posix::Stat& file, const std::string& path, const Spot& spot, size_t depth) {
    job_.advance(kWorkBytesPerFile);
    if (S_ISDIR(file.attributes.mode)) return copy_directory(file, path, spot, depth);
    if (struct stat old{};
        fstatat(spot.directory, spot.name.c_str(), &old, AT_SYMLINK_NOFOLLOW) == 0 && job_.is_device_file(old)) {
      refuse(EEXIST, "{} holds the volume itself; choose another target", host_path(spot));
    }
    const Draft draft(spot.directory);
    if (!link_to_earlier_copy(file, spot, draft)) make_file(file, path, spot, draft);
    if (renameat(spot.directory, draft.name(), spot.directory, spot.name.c_str()) != 0)
      refuse_errno("write", host_path(spot));
    if (file.attributes.link_count > 1) copies_.emplace(file.slot, spot.from_top);
  }

  void copy_directory(const posix::Stat& file, const std::string& path, const Spot& spot, size_t depth) {
    walk_.enter(file.slot, depth);
    const bool is_new = mkdirat(spot.directory, spot.name.c_str(), S_IRWXU) == 0;
    if (!is_new && errno != EEXIST) refuse_errno("make", host_path(spot));
    const Descriptor directory(
        openat(spot.directory, spot.name.c_str(), (is_new ? O_RDONLY : O_PATH) | kDirectoryFlags));
    if (!directory && (errno == ENOTDIR || errno == ELOOP))
      refuse(ENOTDIR, "{} is there already, and is no directory; remove it", host_path(spot));
    if (!directory) refuse_errno("write in", host_path(spot));
    copy_contents(file, path, {directory.get(), "", spot.from_top}, depth);
    if (is_new) copy_attributes(file, path, {directory.get()}, spot);
  }

  void copy_contents(const posix::Stat& file, const std::string& path, const Spot& inside, size_t depth) {
    const auto on_damage = [&](const Error& error) { job_.note_failure(path, error); };
    for (const NamedFile& child : list_directory(files_, file.slot, on_damage)) {
      require(format::is_valid_name(child.name));
      const std::string child_path = join_path(path, child.name);
      const Spot spot{inside.directory, child.name, join_path(inside.from_top, child.name)};
      attempt(child_path, [&] { copy(child.stat(files_), child_path, spot, depth + 1); });
    }
  }

  // If the host will not link it, the file is copied again.
  bool link_to_earlier_copy(const posix::Stat& file, const Spot& spot, const Draft& draft) {
    const auto earlier = copies_.find(file.slot);
    if (earlier == copies_.end()) return false;
    const std::vector<std::string_view> names = split(earlier->second, '/');
    Descriptor directory(fcntl(top_.get(), F_DUPFD_CLOEXEC, 0));
    for (const std::string_view name : std::span(names).first(names.size() - 1))
      directory = Descriptor(openat(directory.get(), std::string(name).c_str(), O_PATH | kDirectoryFlags));
    return linkat(directory.get(), std::string(names.back()).c_str(), spot.directory, draft.name(), 0) == 0;
  }

  void make_file(const posix::Stat& file, const std::string& path, const Spot& spot, const Draft& draft) {
    const format::Attributes& attributes = file.attributes;
    if (S_ISREG(attributes.mode)) {
      const Descriptor made(
          openat(spot.directory, draft.name(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR));
      if (!made) refuse_errno("write", host_path(spot));
      copy_bytes_of(file, made, spot);
      return copy_attributes(file, path, {made.get()}, spot);
    }
    const int result = S_ISLNK(attributes.mode)
                           ? symlinkat(files_.read_link(file.slot).c_str(), spot.directory, draft.name())
                           : mknodat(spot.directory, draft.name(), attributes.mode & S_IFMT,
                                     makedev(attributes.device_major, attributes.device_minor));
    if (result != 0 && errno == EPERM && (S_ISCHR(attributes.mode) || S_ISBLK(attributes.mode)))
      refuse(EPERM, "only root can make a device node, so it is left out");
    if (result != 0) refuse_errno("make", host_path(spot));
    copy_attributes(file, path, {spot.directory, draft.name()}, spot);
  }

  void copy_bytes_of(const posix::Stat& file, const Descriptor& made, const Spot& spot) {
    uint64_t at = 0;
    for (uint64_t data = 0; at < file.size_bytes && (data = next_data(file, at)) < file.size_bytes;) {
      const uint64_t hole = files_.seek(file.slot, data, engine::SeekTarget::hole);
      for (at = data; at < hole;) {
        const Bytes chunk = Bytes(buffer_).first(std::min(buffer_.size(), hole - at));
        files_.read(file.slot, at, chunk);
        if (const int code = made.write_at(at, chunk); code != 0)
          refuse(code, "cannot write {}: {}", host_path(spot), errno_text(code));
        at += chunk.size();
        job_.advance(chunk.size());
      }
    }
    if (at < file.size_bytes && ftruncate(made.get(), static_cast<off_t>(file.size_bytes)) != 0)
      refuse_errno("write", host_path(spot));
  }

  uint64_t next_data(const posix::Stat& file, uint64_t offset_bytes) {
    try {
      return files_.seek(file.slot, offset_bytes, engine::SeekTarget::data);
    } catch (const Error& error) {
      if (error.code() != ENXIO || error.kind() != ErrorKind::refused) throw;
      return file.size_bytes;
    }
  }

  // Damage to its extended attributes does not cost a file its contents.
  void copy_attributes(const posix::Stat& file, const std::string& path, const HostFile& made, const Spot& spot) {
    format::ExtendedAttributes xattrs;
    attempt(path, [&] { xattrs = files_.xattrs(file.slot); });
    attributes_.apply(made, host_path(spot), file.attributes, xattrs);
  }

  posix::FileSystem& files_;
  Job& job_;
  std::string top_path_;
  Descriptor top_;
  HostAttributes attributes_{job_};
  TreeWalk walk_;
  std::map<SlotNumber, std::string> copies_;  // Of files with several names, from the top.
  ByteVector buffer_ = ByteVector(kChunkBytes);
};

// Each directory on the way down stays open.
void allow_many_descriptors() {
  if (rlimit limit{}; getrlimit(RLIMIT_NOFILE, &limit) == 0) {
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
  }
}

}  // namespace

void copy_out(posix::FileSystem& files, const std::string& path, const std::string& target, Job& job) {
  const posix::Stat file = find_file(files, path);
  allow_many_descriptors();
  job.hold_signals();
  std::error_code ignored;
  if (std::filesystem::is_directory(target, ignored))
    return Exporter(files, target, job).run(file, path, base_name(path));

  // Such a name as /dev/null or /dev/stdout must not be replaced.
  if (struct stat old{}; lstat(target.c_str(), &old) == 0 && !S_ISREG(old.st_mode)) {
    refuse(EEXIST, "the target {} is a {}; name a file or a directory, or use 'hwfs cat'", target,
           type_name(old.st_mode).word);
  }
  const std::string name = base_name(target);
  if (name.empty() || (target.ends_with('/') && !S_ISDIR(file.attributes.mode)))
    refuse(ENOTDIR, "the target '{}' is no directory; make it first", target);
  Exporter(files, target.substr(0, target.rfind(name)), job).run(file, path, name);
}

}  // namespace hwfs::tools
