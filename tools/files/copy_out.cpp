#include "tools/files/copy_out.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <filesystem>

#include "device/base/text.h"
#include "tools/files/paths.h"
#include "tools/files/tree.h"

namespace hwfs::tools {
namespace {

constexpr int kDirectoryFlags = O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;

// A name in an open directory.
struct Destination {
  int directory;
  std::string name;
  std::string from_top;  // Its path from the directory where the copy began.
};

// A file under a temporary name until it is complete.
class TemporaryFile : NonCopyable {
 public:
  explicit TemporaryFile(int directory) : directory_(directory) {}
  ~TemporaryFile() { unlinkat(directory_, name(), 0); }

  const char* name() const { return name_.c_str(); }

 private:
  int directory_;
  std::string name_ = ".hwfs-" + format_uuid(random_uuid());
};

class Exporter {
 public:
  Exporter(posix::Trees& trees, SnapshotId snapshot, const std::string& top_path, Job& job, rescue::Rescue* rescue)
      : snapshot_(snapshot), tree_(trees.open(snapshot)), job_(job), rescue_(rescue), top_path_(top_path) {
    top_ = Descriptor(open(top_path.empty() ? "." : top_path.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
    if (!top_) refuse_errno("write in", top_path);
  }

  // With no name, a directory's contents go straight into the top.
  void run(const posix::Stat& file, const std::string& path, const std::string& name) {
    job_.begin("copying", measure(file));
    name.empty() ? copy_contents(file, path, {top_.get()}, 0)
                 : attempt(path, [&] { copy(file, path, {top_.get(), name, name}, 0); });
    if (met_damage_ && rescue_ == nullptr) job_.warn("before a repair, --salvage copies what is left of damaged files");
  }

 private:
  // Errors are ignored here: the copy meets them again.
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

  // An error that would fail every other file too stops the job.
  template <class Work>
  void attempt(const std::string& path, Work work) {
    try {
      work();
    } catch (const Error& error) {
      if (error.code() == EINTR || error.code() == ENOSPC || error.code() == EDQUOT) throw;
      job_.note_failure(path, error);
      met_damage_ |= error.code() == EIO || error.kind() != ErrorKind::refused;
    }
  }

  std::string host_path(const Destination& destination) const { return join_path(top_path_, destination.from_top); }

  void copy(const posix::Stat& file, const std::string& path, const Destination& destination, size_t depth) {
    job_.advance(kWorkBytesPerFile);
    if (rescue_ != nullptr) note_doubtful_metadata(file, path);
    if (S_ISDIR(file.attributes.mode)) return copy_directory(file, path, destination, depth);
    if (struct stat old{}; fstatat(destination.directory, destination.name.c_str(), &old, AT_SYMLINK_NOFOLLOW) == 0 &&
                           job_.is_device_file(old)) {
      refuse(EEXIST, "{} holds the volume itself; choose another target", host_path(destination));
    }
    const TemporaryFile temporary(destination.directory);
    if (!link_to_earlier_copy(file, destination, temporary)) make_file(file, path, destination, temporary);
    if (renameat(destination.directory, temporary.name(), destination.directory, destination.name.c_str()) != 0)
      refuse_errno("write", host_path(destination));
    if (file.attributes.link_count > 1) copies_.emplace(file.slot, destination.from_top);
  }

  bool is_doubtful(const std::function<void(posix::FileSystem&)>& read) const {
    return rescue_ != nullptr && code_of([&] { read(rescue_->verified().open(snapshot_).files); }) != 0;
  }

  void note_doubtful_metadata(const posix::Stat& file, const std::string& path) {
    if (is_doubtful([&](posix::FileSystem& files) { files.stat(file.slot); }))
      return job_.note_doubt(path, "its length, owner, mode and times are doubtful: its slot fails its checksum");
    if (S_ISLNK(file.attributes.mode) && is_doubtful([&](posix::FileSystem& files) { files.read_link(file.slot); }))
      job_.note_doubt(path, "its target is doubtful: it fails its checksum");
    if (is_doubtful([&](posix::FileSystem& files) { files.xattrs(file.slot); }))
      job_.note_doubt(path, "its extended attributes are doubtful: they fail their checksum");
  }

  void copy_directory(const posix::Stat& file, const std::string& path, const Destination& destination, size_t depth) {
    guard_.enter(file.slot, depth);
    const bool is_new = mkdirat(destination.directory, destination.name.c_str(), S_IRWXU) == 0;
    if (!is_new && errno != EEXIST) refuse_errno("make", host_path(destination));
    const Descriptor directory(
        openat(destination.directory, destination.name.c_str(), (is_new ? O_RDONLY : O_PATH) | kDirectoryFlags));
    if (!directory && (errno == ENOTDIR || errno == ELOOP))
      refuse(ENOTDIR, "{} is there already, and is no directory; move it away", host_path(destination));
    if (!directory) refuse_errno("write in", host_path(destination));
    copy_contents(file, path, {directory.get(), "", destination.from_top}, depth);
    if (is_new) copy_attributes(file, path, {directory.get()}, destination);
  }

  void copy_contents(const posix::Stat& file, const std::string& path, const Destination& inside, size_t depth) {
    bool is_damaged = false;
    const auto on_damage = [&](const Error& error) {
      is_damaged = true;
      job_.note_failure(path, error);
    };
    const std::vector<NamedFile> children = list_directory(files_, file.slot, on_damage);
    if (!is_damaged &&
        is_doubtful([&](posix::FileSystem& files) { files.list(file.slot, 0, [](const auto&) { return true; }); }))
      job_.note_doubt(path, "its names are doubtful: the directory fails its checksum");
    for (const NamedFile& child : children) {
      require(format::is_valid_name(child.name));
      const std::string child_path = join_path(path, child.name);
      const Destination destination{inside.directory, child.name, join_path(inside.from_top, child.name)};
      attempt(child_path, [&] { copy(child.stat(files_), child_path, destination, depth + 1); });
    }
  }

  // If the host will not link it, the file is copied again.
  bool link_to_earlier_copy(const posix::Stat& file, const Destination& destination, const TemporaryFile& temporary) {
    const auto earlier = copies_.find(file.slot);
    if (earlier == copies_.end()) return false;
    const std::vector<std::string_view> names = split(earlier->second, '/');
    Descriptor directory(fcntl(top_.get(), F_DUPFD_CLOEXEC, 0));
    for (const std::string_view name : std::span(names).first(names.size() - 1))
      directory = Descriptor(openat(directory.get(), std::string(name).c_str(), O_PATH | kDirectoryFlags));
    return linkat(directory.get(), std::string(names.back()).c_str(), destination.directory, temporary.name(), 0) == 0;
  }

  void make_file(const posix::Stat& file, const std::string& path, const Destination& destination,
                 const TemporaryFile& temporary) {
    const format::Attributes& attributes = file.attributes;
    if (S_ISREG(attributes.mode)) {
      const Descriptor made(
          openat(destination.directory, temporary.name(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR));
      if (!made) refuse_errno("write", host_path(destination));
      rescue_ != nullptr ? salvage_bytes_of(file, path, made, destination) : copy_bytes_of(file, made, destination);
      return copy_attributes(file, path, {made.get()}, destination);
    }
    const int result = S_ISLNK(attributes.mode)
                           ? symlinkat(files_.read_link(file.slot).c_str(), destination.directory, temporary.name())
                           : mknodat(destination.directory, temporary.name(), attributes.mode & S_IFMT,
                                     makedev(attributes.device_major, attributes.device_minor));
    if (result != 0 && errno == EPERM && (S_ISCHR(attributes.mode) || S_ISBLK(attributes.mode)))
      refuse(EPERM, "only root can make a device node, so it is left out");
    if (result != 0) refuse_errno("make", host_path(destination));
    copy_attributes(file, path, {destination.directory, temporary.name()}, destination);
  }

  void copy_bytes_of(const posix::Stat& file, const Descriptor& made, const Destination& destination) {
    uint64_t at = 0;
    for (uint64_t data = 0; at < file.size_bytes && (data = next_data(file, at)) < file.size_bytes;) {
      const uint64_t hole = files_.seek(file.slot, data, engine::SeekTarget::hole);
      for (at = data; at < hole;) {
        const Bytes chunk = Bytes(buffer_).first(std::min(buffer_.size(), hole - at));
        files_.read(file.slot, at, chunk);
        if (const int code = made.write_at(at, chunk); code != 0)
          refuse(code, "cannot write {}: {}", host_path(destination), errno_text(code));
        at += chunk.size();
        job_.advance(chunk.size());
      }
    }
    if (at < file.size_bytes && ftruncate(made.get(), static_cast<off_t>(file.size_bytes)) != 0)
      refuse_errno("write", host_path(destination));
  }

  // Blocks of zeros become holes, as most of them stand for what is gone.
  void salvage_bytes_of(const posix::Stat& file, const std::string& path, const Descriptor& made,
                        const Destination& destination) {
    const size_t block_bytes = std::max<size_t>(files_.shape().block_bytes, 4 * kKiB);
    rescue::DoubtfulRanges doubts;
    for (uint64_t at = 0; (at = rescue_->skip_holes({file.slot, snapshot_}, at)) < file.size_bytes;) {
      const ConstBytes chunk = Bytes(buffer_).first(rescue_->read({file.slot, snapshot_}, at, buffer_, doubts));
      const auto block_at = [&](size_t i) { return chunk.subspan(i, std::min(block_bytes, chunk.size() - i)); };
      for (size_t begin = 0, end = 0; begin < chunk.size(); begin = end += block_bytes) {
        while (end < chunk.size() && !is_zero(block_at(end))) end += block_at(end).size();
        if (const int code = made.write_at(at + begin, chunk.subspan(begin, end - begin)); code != 0)
          refuse(code, "cannot write {}: {}", host_path(destination), errno_text(code));
      }
      at += chunk.size();
      job_.advance(chunk.size());
    }
    if (ftruncate(made.get(), static_cast<off_t>(file.size_bytes)) != 0) refuse_errno("write", host_path(destination));
    for (const rescue::DoubtfulRange& range : doubts) job_.note_doubt(path, describe(range));
  }

  uint64_t next_data(const posix::Stat& file, uint64_t offset_bytes) {
    try {
      return files_.seek(file.slot, offset_bytes, engine::SeekTarget::data);
    } catch (const Error& error) {
      if (error.code() != ENXIO || error.kind() != ErrorKind::refused) throw;
      return file.size_bytes;
    }
  }

  // Damage to a file's extended attributes does not stop its contents from being copied.
  void copy_attributes(const posix::Stat& file, const std::string& path, const HostFile& made,
                       const Destination& destination) {
    format::ExtendedAttributes xattrs;
    attempt(path, [&] { xattrs = files_.xattrs(file.slot); });
    set_host_attributes(made, file.attributes, xattrs, [&](const std::string& what) {
      const std::string cause = errno_text(errno);
      if (warned_.insert(what + cause).second)
        job_.warn(
            fmt::format("cannot keep {} of {}, and perhaps of other files: {}", what, host_path(destination), cause));
    });
  }

  SnapshotId snapshot_;
  posix::Tree tree_;
  posix::FileSystem& files_ = tree_.files;
  Job& job_;
  rescue::Rescue* rescue_;
  std::string top_path_;
  Descriptor top_;
  std::set<std::string> warned_;
  bool met_damage_ = false;
  LoopGuard guard_;
  std::map<SlotNumber, std::string> copies_;  // Where each file with several links was first copied, from the top.
  ByteVector buffer_ = ByteVector(kChunkBytes);
};

// Each directory on the way down stays open.
void allow_many_descriptors() {
  if (rlimit limit{}; getrlimit(RLIMIT_NOFILE, &limit) == 0) {
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
  }
}

// Each is a tree of its own.
void copy_snapshots_out(posix::Trees& trees, const std::string& path, const std::string& target, Job& job,
                        rescue::Rescue* rescue) {
  std::error_code ignored;
  const bool has_target = std::filesystem::is_directory(target, ignored);
  const std::string top = has_target ? join_path(target, base_name(path)) : target;
  if (mkdir(top.c_str(), ACCESSPERMS) != 0 && errno != EEXIST) refuse_errno("make", top);
  if (!Descriptor(open(top.c_str(), O_PATH | kDirectoryFlags))) refuse_errno("write in", top);
  for (const NamedFile& snapshot : list_snapshots(trees)) {
    const std::string from = join_path(path, snapshot.name);
    posix::Stat root;
    try {
      root = trees.stat({snapshot.slot, snapshot.snapshot});
    } catch (const Error& error) {
      job.note_failure(from, error);
      continue;
    }
    Exporter(trees, root.snapshot, top, job, rescue).run(root, from, snapshot.name);
  }
}

}  // namespace

void copy_out(posix::Trees& trees, const std::string& path, const std::string& target, Job& job,
              rescue::Rescue* rescue) {
  const posix::Stat file = find_file(trees, path);
  if (rescue != nullptr && code_of([&] { find_file(rescue->verified(), path); }) != 0)
    job.note_doubt(path, "it may be another file, since a directory or a slot on its path fails its checksum");
  allow_many_descriptors();
  job.hold_signals();
  if (file.id() == posix::kSnapshotDirectory) return copy_snapshots_out(trees, path, target, job, rescue);
  std::error_code ignored;
  if (std::filesystem::is_directory(target, ignored))
    return Exporter(trees, file.snapshot, target, job, rescue).run(file, path, base_name(path));

  // Such a name as /dev/null or /dev/stdout must not be replaced.
  if (struct stat old{}; lstat(target.c_str(), &old) == 0 && !S_ISREG(old.st_mode)) {
    refuse(EEXIST, "the target {} is a {}; name a file or a directory, or use 'hwfs cat'", target,
           type_name(old.st_mode).word);
  }
  const std::string name = base_name(target);
  if (name.empty() || (target.ends_with('/') && !S_ISDIR(file.attributes.mode)))
    refuse(ENOTDIR, "the target '{}' is no directory; make it first", target);
  Exporter(trees, file.snapshot, target.substr(0, target.rfind(name)), job, rescue).run(file, path, name);
}

}  // namespace hwfs::tools
