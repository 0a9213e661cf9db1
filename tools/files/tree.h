// Files that are to be copied to a volume. The whole tree is known before the first is written, so that what cannot be
// copied is refused early, its size can be worked out, and the order of its source makes no difference.
#pragma once

#include <map>
#include <memory>

#include "core/format/extended_attributes.h"
#include "core/format/slot.h"
#include "device/base/scratch_file.h"
#include "tools/files/job.h"

namespace hwfs::tools {

// Files are read and written in steps of this length.
constexpr uint64_t kChunkBytes = kMiB;

// A part of a file that is not a hole, and where its bytes are in the source.
struct DataPiece : ByteRange {
  uint64_t source_offset_bytes = 0;
};

// Hard links are one node with several names.
struct Node {
  uint32_t mode = 0;
  uint32_t uid = 0;
  uint32_t gid = 0;
  uint32_t device_major = 0;
  uint32_t device_minor = 0;
  format::Time accessed, modified;
  format::ExtendedAttributes xattrs;
  std::string link_target;
  std::map<std::string, std::shared_ptr<Node>> children;

  uint64_t size_bytes = 0;
  std::string source_path;                   // Where the pieces are, unless they are in `source`.
  std::shared_ptr<const Descriptor> source;  // An archive, or a spool.
  std::vector<DataPiece> pieces;             // In order.
  std::vector<ByteRange> ranges;             // What to write: see `choose_ranges`.
};

class NodeReader {
 public:
  explicit NodeReader(const Node& node);

  // Holes read as zeros.
  void read(uint64_t offset_bytes, Bytes into) const;

 private:
  const Node& node_;
  Descriptor opened_;
};

// Keeps contents that can be read only once.
class Spool {
 public:
  void add(Node& node, uint64_t offset_bytes, ConstBytes bytes);
  // Blocks of zeros become holes.
  void add_without_zeros(Node& node, uint64_t offset_bytes, ConstBytes bytes);

 private:
  std::shared_ptr<ScratchFile> file_ = std::make_shared<ScratchFile>("the input");
};

// Visits each node once, parents first.
void visit_nodes(Node& root, const std::function<void(Node&)>& visit);

// Widens every file's pieces to whole blocks.
void choose_ranges(Node& root, uint32_t block_bytes);

// Removes from the tree whatever depends on the host, or on when it was read: later times than `epoch_seconds`, access
// times, and the difference between a hole and a block of zeros. The ranges must have been chosen.
void make_reproducible(Node& root, int64_t epoch_seconds, uint32_t block_bytes, Job& job);

// A measure of the work of copying it, in bytes.
uint64_t work_bytes(Node& root);
constexpr uint64_t kWorkBytesPerFile = 16 * kKiB;

// Adds the attribute if a volume can hold its kind, and warns if not.
void add_xattr(Node& node, const std::string& path, const std::string& name, std::string_view value, Job& job);

}  // namespace hwfs::tools
