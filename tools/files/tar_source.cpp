// An archive becomes a tree in memory, so none of its names ever reaches the host's files.
#include <archive.h>
#include <archive_entry.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/text.h"
#include "tools/files/paths.h"
#include "tools/files/sources.h"
#include "tools/files/tar_entry.h"
#include "tools/files/unpacker.h"

namespace hwfs::tools {
namespace {

constexpr size_t kReadBytes = 64 * kKiB;

using Archive = std::unique_ptr<archive, int (*)(archive*)>;

Archive new_tar_reader() {
  Archive reader(archive_read_new(), archive_read_free);
  archive_read_support_format_tar(reader.get());
  return reader;
}

// A leading slash means nothing more than none does.
std::vector<std::string> names_in(std::string_view path) {
  std::vector<std::string> names;
  for (const std::string_view name : split(path, '/')) {
    if (name == "..") refuse(EINVAL, "a name with '..' in it could lead out of the tree; make the archive without");
    if (!name.empty() && name != ".") names.emplace_back(name);
  }
  if (names.size() > kMostDepth) refuse(ENAMETOOLONG, "it is more than {} directories deep", kMostDepth);
  return names;
}

class TarReader {
 public:
  TarReader(Descriptor file, std::string name, const Node& implied, Job& job)
      : file_(std::make_shared<Descriptor>(std::move(file))), name_(std::move(name)), implied_(implied), job_(job) {
    struct stat status{};
    fstat(file_->get(), &status);
    if (job.is_device_file(status)) refuse(EINVAL, "it is the device as well; name another");
    if (S_ISREG(status.st_mode) && open_in_place()) return;
    archive_ = new_tar_reader();
    if (unpacker_.emplace(*file_).feed(archive_.get()) != ARCHIVE_OK)
      refuse(EINVAL, "it is neither a directory nor a tar archive ({})", complaint());
  }

  std::shared_ptr<Node> read() {
    while (archive_entry* entry = next_entry()) {
      const char* path = archive_entry_pathname(entry);
      if (path == nullptr) refuse(EINVAL, "one of its entries has no name");
      on_path(path, [&] { add(entry, path); });
    }
    if (archive_filter_bytes(archive_.get(), 0) == archive_read_header_position(archive_.get()))
      refuse(EINVAL, "it has no end mark, so it was cut short; make it again");
    if (unpacker_) unpacker_->finish();
    return root_;
  }

 private:
  // False if the file is no plain archive.
  bool open_in_place() {
    start_bytes_ = lseek(file_->get(), 0, SEEK_CUR);
    if (archive_read_open_fd(archive_.get(), file_->get(), kReadBytes) == ARCHIVE_OK) return true;
    lseek(file_->get(), start_bytes_, SEEK_SET);
    return false;
  }

  std::string complaint() const { return complaint_of(archive_.get()); }
  [[noreturn]] void refuse_damaged() const { refuse_damaged_archive(complaint()); }

  // In the C locale, libarchive warns that it cannot convert a name that is not ASCII, and gives its bytes as they are.
  archive_entry* next_entry() {
    archive_entry* entry = nullptr;
    const int result = archive_read_next_header(archive_.get(), &entry);
    if (result == ARCHIVE_EOF) return nullptr;
    if (result != ARCHIVE_OK && (result != ARCHIVE_WARN || complaint().find("converted") == std::string::npos))
      refuse_damaged();
    return entry;
  }

  // As when it is unpacked, a later entry takes the place of an earlier one, but a directory keeps its contents.
  void add(archive_entry* entry, const std::string& path) {
    const char* linked = archive_entry_hardlink(entry);
    const std::shared_ptr<Node> node =
        linked != nullptr ? find_linked(linked) : std::make_shared<Node>(node_of_entry(entry, path, job_));
    if (linked == nullptr && node->size_bytes > 0) read_contents(entry, *node);
    std::shared_ptr<Node>& place = place_for(path);
    if (place && S_ISDIR(node->mode)) node->children = std::move(place->children);
    if (!S_ISDIR(node->mode) && (&place == &root_ || (place && !place->children.empty())))
      refuse(EISDIR, "the archive has a directory of that name too");
    place = node;
  }

  std::shared_ptr<Node>& place_for(const std::string& path) {
    std::shared_ptr<Node>* place = &root_;
    for (const std::string& name : names_in(path)) {
      if (!*place) *place = std::make_shared<Node>(implied_);
      if (!S_ISDIR((*place)->mode)) {
        refuse(ENOTDIR, "its path leads through a {} of the archive; make the archive with the real path",
               type_name((*place)->mode).word);
      }
      place = &(*place)->children[name];
    }
    return *place;
  }

  std::shared_ptr<Node> find_linked(const std::string& path) {
    std::shared_ptr<Node> node = place_for(path);
    if (!node || S_ISDIR(node->mode)) refuse(ENOENT, "it is a hard link to {}, which is no earlier file", path);
    return node;
  }

  // What lies whole in an ordinary file is read from there later.
  void read_contents(archive_entry* entry, Node& node) {
    node.source_path = name_;
    if (!unpacker_ && archive_entry_sparse_count(entry) == 0) {
      const int64_t begin_bytes = archive_filter_bytes(archive_.get(), 0);
      if (archive_read_data_skip(archive_.get()) != ARCHIVE_OK) refuse_damaged();
      const uint64_t stored_bytes = archive_filter_bytes(archive_.get(), 0) - begin_bytes;
      if (stored_bytes == 0) return;  // It is all one hole.
      if (stored_bytes < node.size_bytes) refuse(EINVAL, "it is longer than what the archive has of it");
      node.source = file_;
      node.pieces = {{0, node.size_bytes, static_cast<uint64_t>(start_bytes_ + begin_bytes)}};
      return job_.advance(node.size_bytes);
    }
    while (true) {
      const void* bytes = nullptr;
      size_t size = 0;
      int64_t offset = 0;
      const int result = archive_read_data_block(archive_.get(), &bytes, &size, &offset);
      if (result == ARCHIVE_EOF) return;
      if (result != ARCHIVE_OK) refuse_damaged();
      if (size == 0) continue;
      const auto offset_bytes = static_cast<uint64_t>(offset);
      if (offset < 0 || offset_bytes + size > node.size_bytes ||
          (!node.pieces.empty() && offset_bytes < node.pieces.back().end_bytes())) {
        refuse(EINVAL, "its map of holes is not valid");
      }
      spool_.add(node, offset_bytes, {static_cast<const std::byte*>(bytes), size});
      job_.advance(size);
    }
  }

  std::shared_ptr<Descriptor> file_;
  std::string name_;
  const Node& implied_;
  Job& job_;
  std::optional<Unpacker> unpacker_;  // Unless the archive is read in place,
  off_t start_bytes_ = 0;             // from here.
  Archive archive_ = new_tar_reader();
  std::shared_ptr<Node> root_ = std::make_shared<Node>(implied_);
  Spool spool_;
};

}  // namespace

std::shared_ptr<Node> read_tar_tree(const std::string& path, const Node& implied, Job& job) {
  const std::string name = path == "-" ? "standard input" : path;
  Descriptor file(path == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) refuse_errno("read", name);
  if (isatty(file.get()) != 0) refuse(EINVAL, "{} is a terminal; send a tar archive through a pipe", name);
  job.begin("reading");
  return on_path(name, [&] { return TarReader(std::move(file), name, implied, job).read(); });
}

}  // namespace hwfs::tools
