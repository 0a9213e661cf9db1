#include "tools/files/copy_in.h"

#include <sys/stat.h>

#include "tools/files/paths.h"

namespace hwfs::tools {
namespace {

class Importer {
 public:
  Importer(posix::FileSystem& files, Node& root, Job& job) : files_(files), job_(job) {
    job.begin("copying", work_bytes(root));
  }

  void copy(const Node& node, SlotNumber directory, const std::string& name, const std::string& path) {
    if (!S_ISDIR(node.mode)) return on_path(path, [&] { copy_file(node, directory, name); });
    const std::optional<posix::Stat> old = on_path(path, [&] { return files_.lookup(directory, name); });
    if (old && !S_ISDIR(old->attributes.mode))
      refuse(ENOTDIR, "{} is a {}, so a directory cannot replace it", path, type_name(old->attributes.mode).word);
    const SlotNumber slot =
        old ? old->slot : on_path(path, [&] { return files_.create(directory, name, new_file(node)).slot; });
    copy_contents(node, slot, path);
    // Attributes come last, or adding the contents would change the directory's time, and they would inherit its
    // default ACL.
    if (!old) on_path(path, [&] { copy_attributes_in(files_, node, slot); });
  }

  void copy_contents(const Node& node, SlotNumber directory, const std::string& path) {
    job_.advance(kWorkBytesPerFile);
    for (const auto& [name, child] : node.children) copy(*child, directory, name, join_path(path, name));
  }

 private:
  static posix::NewFile new_file(const Node& node) {
    return {node.mode, 0, node.uid, node.gid, node.device_major, node.device_minor, node.link_target};
  }

  void copy_file(const Node& node, SlotNumber directory, const std::string& name) {
    if (const auto copied = copies_.find(&node); copied != copies_.end() && files_.shape().has_tree)
      return files_.link_over(copied->second, directory, name);
    const SlotNumber slot = files_.create_unnamed(directory, new_file(node)).slot;
    if (node.size_bytes > 0) copy_bytes_of(node, slot);
    copy_attributes_in(files_, node, slot);
    job_.advance(kWorkBytesPerFile);
    files_.link_over(slot, directory, name);
    files_.release(slot, 1);
    copies_[&node] = slot;
  }

  void copy_bytes_of(const Node& node, SlotNumber slot) {
    const NodeReader reader(node);
    for (const ByteRange& range : node.ranges) {
      for (uint64_t at = range.offset_bytes; at < range.end_bytes();) {
        ConstBytes rest = read_chunk(reader, at, range.end_bytes());
        job_.advance(rest.size());
        while (!rest.empty()) {
          const uint64_t written_bytes = files_.write(slot, at, rest);
          rest = rest.subspan(written_bytes);
          at += written_bytes;
        }
      }
    }
    files_.close(slot);
    if (node.ranges.empty() || node.ranges.back().end_bytes() < node.size_bytes)
      files_.change(slot, {.size_bytes = node.size_bytes});
  }

  ConstBytes read_chunk(const NodeReader& reader, uint64_t begin_bytes, uint64_t end_bytes) {
    const Bytes chunk = Bytes(buffer_).first(std::min(buffer_.size(), end_bytes - begin_bytes));
    reader.read(begin_bytes, chunk);
    return chunk;
  }

  posix::FileSystem& files_;
  Job& job_;
  std::unordered_map<const Node*, SlotNumber> copies_;
  ByteVector buffer_ = ByteVector(kChunkBytes);
};

}  // namespace

void copy_in(posix::FileSystem& files, Node& node, SlotNumber directory, const std::string& name,
             const std::string& path, Job& job) {
  Importer(files, node, job).copy(node, directory, name, path);
}

void copy_contents_in(posix::FileSystem& files, Node& node, SlotNumber directory, const std::string& path, Job& job) {
  Importer(files, node, job).copy_contents(node, directory, path);
}

// An access ACL sets the mode too, so it comes last: some archives have the group's own bits in the place of the mask.
void copy_attributes_in(posix::FileSystem& files, const Node& node, SlotNumber slot) {
  if (!files.shape().has_attributes) return;
  files.change(slot, {.mode = node.mode,
                      .uid = node.uid,
                      .gid = node.gid,
                      .accessed = posix::NewTime{node.accessed},
                      .modified = posix::NewTime{node.modified}});
  for (const auto& [name, value] : node.xattrs) files.set_xattr(slot, name, value);
}

}  // namespace hwfs::tools
